// Two kinds of soil side by side. `gmsh -2 soil.geo` writes soil.msh.
h = 0.3;
Point(1) = {0, 0, 0, h};  Point(2) = {0.8, 0, 0, h};  Point(3) = {2, 0, 0, h};
Point(4) = {2, 1, 0, h};  Point(5) = {1.2, 1, 0, h};  Point(6) = {0, 1, 0, h};
Line(1) = {1, 2};  Line(2) = {2, 3};  Line(3) = {3, 4};  Line(4) = {4, 5};
Line(5) = {5, 6};  Line(6) = {6, 1};  Line(7) = {2, 5};
Curve Loop(1) = {1, 7, 5, 6};   Plane Surface(1) = {1};
Curve Loop(2) = {2, 3, 4, -7};  Plane Surface(2) = {2};

Physical Surface("clay", 1) = {1};
Physical Surface("sand", 2) = {2};
Physical Curve("inlet", 3) = {6};
Physical Curve("outlet", 4) = {3};
Physical Curve("walls", 5) = {1, 2, 4, 5};
