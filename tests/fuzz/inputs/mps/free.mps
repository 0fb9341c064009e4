*SENSE:Minimize
NAME plan
OBJSENSE
 MAX
ROWS
 N gain
 N note
 L cap
 G need $ a comment
 E flow
COLUMNS
 m 'MARKER' 'INTORG'
 x gain 3 cap 1
 x flow 2.5e0
 m 'MARKER' 'INTEND'
 y gain -1.0D1 need 1
 z flow -1 note 4
 x need 0.30000000000000004
RHS
 rhs cap 6 gain -2
 need 1
RANGES
 rng flow -2 cap 3
BOUNDS
 UP b y -1
 MI b z
 BV x
ENDATA
