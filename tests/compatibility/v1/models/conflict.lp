Minimize
 x
Subject To
 few: x <= 2
 spare: x + z >= 1
 many: x + y >= 9
Bounds
 y <= 3
 z <= 8
End
