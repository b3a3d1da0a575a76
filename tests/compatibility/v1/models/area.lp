Minimize
 cost: n + [ 2 x^2 ] / 2
Subject To
 area: [ x * n ] >= 6
Bounds
 x <= 4
 1 <= n <= 5
Generals
 n
End
