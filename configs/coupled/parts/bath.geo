// The source of bath.msh, in um: a box of tissue over a floor of bone, with fine cells round an electrode at the origin
// and along a fibre that passes it at y = 100. To mesh it again: gmsh -3 bath.geo -format msh22
SetFactory("OpenCASCADE");
Box(1) = {-1500, -1000, -300, 3000, 2000, 1300};
Box(2) = {-1500, -1000, -1000, 3000, 2000, 700};
BooleanFragments{ Volume{1, 2}; Delete; }{}
electrode = newp;
Point(electrode) = {0, 0, 0};
Point{electrode} In Volume{1};
Physical Volume("tissue") = {1};
Physical Volume("bone") = {2};
Physical Surface("outside") = CombinedBoundary{ Volume{1, 2}; };

Field[1] = MathEval;
Field[1].F = "min(20 + 0.25 * sqrt(x^2 + y^2 + z^2), 14 + 0.07 * abs(x) + 0.35 * sqrt((y - 100)^2 + z^2))";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
