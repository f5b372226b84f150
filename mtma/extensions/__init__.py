"""What mtma adds to the paper: shapes, checks, effects and the precision of a fit."""
