\ every section
Maximize
 gain: 3 x[1,a] - 2.5y + z(-1) + 7
Subject To
 cap: x[1,a] + y
   - 2 * w <= 6
 -1 <= y - z(-1) + 1 <= 4e0
 tie: x[1,a] = 2 w + 1
Bounds
 -inf <= y <= 8
 z(-1) free
 w >= 1
Generals
 x[1,a]
Binaries
 w
semi
End
