"""Files of case counts, as agencies publish them."""
