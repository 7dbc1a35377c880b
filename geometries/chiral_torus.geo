// Two bent tubes with hemispherical caps that meet at the origin along x; a half turn about z swaps them.
// With no twist they form an S in the plane z = 0. Twist turns one arm against the other about x.
// Volume: 2 pi tube_radius^2 bend_radius arc + 4/3 pi tube_radius^3, with the arc in radians.
SetFactory("OpenCASCADE");
DefineConstant[
  tube_radius = {1, Name "Parameters/tube_radius", Units "length"},
  bend_radius = {5, Name "Parameters/bend_radius", Units "length"},
  arc_angle = {90, Name "Parameters/arc_angle", Units "degrees"},
  twist = {0, Name "Parameters/twist", Units "degrees"}
];
arc = arc_angle * Pi / 180;
tilt = twist * Pi / 360;
If (tube_radius <= 0 || bend_radius <= tube_radius)
  Error("tube_radius must be positive and less than bend_radius"); Abort;
EndIf
If (arc_angle <= 0 || arc_angle >= 360)
  Error("arc_angle must be between 0 and 360 degrees"); Abort;
EndIf

// The least distance between points of the centre line that are not neighbours along it.
closest = (arc > Pi) ? 2 * bend_radius * Sin(arc / 2) : 4 * tube_radius;
For i In {0:40}
  For j In {0:i}
    s = arc * i / 40; t = arc * j / 40;
    If (bend_radius * (s + t) > Pi * tube_radius)
      across = Hypot((2 - Cos(s) - Cos(t)) * Cos(tilt), (Cos(s) - Cos(t)) * Sin(tilt));
      closest = Min(closest, bend_radius * Hypot(Sin(s) + Sin(t), across));
    EndIf
  EndFor
EndFor
If (closest <= 2 * tube_radius)
  Error("the tube overlaps itself: reduce arc_angle, twist or tube_radius"); Abort;
EndIf

// Both arms grow from one disk, and each cap is carried along with it, so that all seams line up.
Disk(1) = {0, 0, 0, tube_radius};
Rotate {{0, 1, 0}, {0, 0, 0}, Pi / 2} { Surface{1}; }
For side In {1:-1:-2}
  y = side * Cos(tilt); z = Sin(tilt);
  Extrude {{0, -side * z, side * y}, {0, bend_radius * y, bend_radius * z}, arc} { Surface{1}; }
  cap = newv;
  Sphere(cap) = {0, 0, 0, tube_radius, (side - 1) * Pi / 4, (side + 1) * Pi / 4};
  Rotate {{0, 1, 0}, {0, 0, 0}, Pi / 2} { Volume{cap}; }
  Rotate {{0, -side * z, side * y}, {0, bend_radius * y, bend_radius * z}, arc} { Volume{cap}; }
EndFor
parts[] = Volume{:};
BooleanUnion{ Volume{parts[0]}; Delete; }{ Volume{parts[{1:3}]}; Delete; }
Mesh.MeshSizeFromCurvature = 16;
