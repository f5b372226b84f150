"""Run notebooks, check exercises and, in a clone, build the site and the course."""
