"""An SBML file as a scenario: `document` opens it, `reader` reads it, and `draft` rewrites it."""
