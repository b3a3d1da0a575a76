g3 1 1 0
 2 1 1 0 0	# variables, rows, objectives, ranges, equations
 1 1	# nonlinear rows, objectives
 0 0	# network rows
 2 1 1	# nonlinear variables in rows, objectives, both
 0 0 0 1	# network variables, functions, arithmetic, flags
 0 0 0 1 0	# integer variables
 2 2	# entries in J and G segments
 9 1	# longest names
 0 0 0 0 0	# defined variables
C0
o2
v0
v1
O0 0
o5
v0
n2
r
2 6
b
0 0 4
0 1 5
k1
1
J0 2
0 0
1 0
G0 2
0 0
1 1
