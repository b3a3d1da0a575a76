\ Independent parts: -6.25 from the area, 3 from the set, 2 from the batch and 2.5 from the indicator.
Maximize
 profit: 3 a + b + 5 c + 4 d - batch - 1.5 open - n + [ - 2 x^2 ] / 2 + 10
Subject To
 area: [ x * n ] >= 6
 supply: batch - c >= 0
 closed: open = 0 -> d <= 0
Bounds
 x <= 4
 1 <= n <= 5
 a <= 1
 b <= 1
 c <= 1
 d <= 1
 3 <= batch <= 8
Generals
 n
Binaries
 open
Semi-continuous
 batch
SOS
 either: S1:: a:1 b:2
End
