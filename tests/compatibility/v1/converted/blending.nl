g3 1 1 0
 12 11 1 0 4	# variables, rows, objectives, ranges, equations
 3 0	# nonlinear rows, objectives
 0 0	# network rows
 3 0 0	# nonlinear variables in rows, objectives, both
 0 0 0 1	# network variables, functions, arithmetic, flags
 3 1 0 0 0	# integer variables
 30 10	# entries in J and G segments
 15 17	# longest names
 0 2 0 0 0	# defined variables
V12 0 0
o2
v0
v2
V13 0 0
o2
v2
v1
C0
o0
o2
n-1
v12
o2
n-1
v13
C1
v12
C2
v13
C3
n0
C4
n0
C5
n0
C6
n0
C7
n0
C8
n0
C9
n0
C10
n0
O0 1
n0
r
4 0
1 0
1 0
4 0
4 0
1 140
1 210
1 0
1 0
1 0
4 0
b
2 0
2 0
0 0.8 3
2 0
2 0
2 0
2 0
2 0
0 0 1
0 0 1
0 0 1
2 0
k11
4
8
11
14
17
20
24
26
27
28
29
J0 5
0 0
1 0
2 0
5 3
6 0.8
J1 3
0 -2.5
2 0
3 -0.5
J2 3
1 -1.5
2 0
4 0.5
J3 4
0 -1
1 -1
5 1
6 1
J4 3
3 -1
4 -1
7 1
J5 2
0 1
3 1
J6 2
1 1
4 1
J7 2
5 1
8 -350
J8 2
6 1
9 -350
J9 2
7 1
10 -350
J10 2
6 1
11 -25
G0 10
0 9
1 15
3 9
4 15
5 -6
6 -14
7 -10
8 -60
9 -90
10 -40
