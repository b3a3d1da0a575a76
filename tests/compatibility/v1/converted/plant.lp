Maximize
 obj: + 3 a + 1 b + 5 c + 4 d - 1 batch - 1.5 open - 1 n + [ - 2 x^2 ] / 2 + 10
Subject To
 area: + [ + 1 n * x ] >= 6
 supply: - 1 c + 1 batch >= 0
 closed: open = 0 -> + 1 d <= 0
Bounds
 0 <= a <= 1
 0 <= b <= 1
 0 <= c <= 1
 0 <= d <= 1
 3 <= batch <= 8
 0 <= open <= 1
 1 <= n <= 5
 0 <= x <= 4
Binaries
 open
Generals
 n
Semi-Continuous
 batch
SOS
 either: S1:: a:1 b:2
End
