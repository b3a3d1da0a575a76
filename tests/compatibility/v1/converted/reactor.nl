g3 1 1 0
 4 2 1 0 1	# variables, rows, objectives, ranges, equations
 2 0	# nonlinear rows, objectives
 0 0	# network rows
 3 0 0	# nonlinear variables in rows, objectives, both
 0 0 0 1	# network variables, functions, arithmetic, flags
 0 0 0 1 0	# integer variables
 6 1	# entries in J and G segments
 9 4	# longest names
 0 0 0 0 0	# defined variables
C0
o54
3
o2
n-1
o44
v0
o43
v2
o41
v1
C1
o0
o39
v2
o15
v0
O0 0
n0
r
4 0
1 3
b
0 -2 2
0 0 3
0 1 6
3
k3
2
3
5
J0 4
0 2
1 0
2 -0.3333333333333333
3 1
J1 2
0 0
2 0
G0 1
3 1
