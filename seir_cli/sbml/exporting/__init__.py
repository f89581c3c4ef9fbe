"""A scenario as SBML: `cells` takes it apart, `assembly` names the parts, and `writer` writes."""
