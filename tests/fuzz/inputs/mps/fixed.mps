NAME          FIXED
ROWS
 N  COST
 G  ROW ONE
COLUMNS
    COL ONE   COST               1.5   ROW ONE             2.
              ROW ONE             1.
RHS
              ROW ONE             4.
BOUNDS
 LI BND 1     COL ONE             1.
ENDATA
