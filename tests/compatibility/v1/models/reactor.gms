* The optimum is 2 - 2 log(2) + 1 - log(3) - 1, at u = log(2), k = 3 and w = pi / 2.
Variables cost, u, w;
Integer Variables k;
Equations total, room;
total.. cost =E= exp(u) - 2*u + k/3 - log(k) - sin(w);
room.. sqrt(k) + abs(u) =L= 3;
u.lo = -2; u.up = 2; w.lo = 0; w.up = 3; k.lo = 1; k.up = 6;
Model reactor /all/;
Solve reactor using MINLP minimizing cost;
