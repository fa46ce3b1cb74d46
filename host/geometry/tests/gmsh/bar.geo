// Three unit cubes in a row. The first is in two groups, and so is its end; the last is in none, like most faces.
// make.py meshes it.
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
Box(2) = {1, 0, 0, 1, 1, 1};
Box(3) = {2, 0, 0, 1, 1, 1};
Coherence;
Transfinite Curve{:} = 2;
Transfinite Surface{:};
Transfinite Volume{:};
Physical Volume("first", 7) = {1};
Physical Volume("first two", 40) = {1, 2};
Physical Surface("end", 7) = {1};
Physical Surface(9) = {1, 2};
Physical Point("corner", 3) = {2};
