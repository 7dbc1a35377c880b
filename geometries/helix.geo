// A tube with hemispherical caps, wound round the z axis from z = -pitch turns / 2 to +pitch turns / 2.
// It crosses z = 0 on the +x axis, and is right-handed for a positive pitch.
// Volume: pi tube_radius^2 turns sqrt((2 pi coil_radius)^2 + pitch^2) + 4/3 pi tube_radius^3.
SetFactory("OpenCASCADE");
DefineConstant[
  tube_radius = {1, Name "Parameters/tube_radius", Units "length"},
  coil_radius = {3, Name "Parameters/coil_radius", Units "length"},
  pitch = {4, Name "Parameters/pitch", Units "length"},
  turns = {2, Name "Parameters/turns"}
];
If (tube_radius <= 0 || coil_radius <= 0 || turns <= 0 || turns > 100)
  Error("tube_radius and coil_radius must be positive, and turns between 0 and 100"); Abort;
EndIf
rise = pitch / (2 * Pi);
speed = Hypot(coil_radius, rise);
angle = 2 * Pi * turns;
If (tube_radius >= speed^2 / coil_radius)
  Error("the tube is thicker than its bend: reduce tube_radius"); Abort;
EndIf

// The least distance between points of the centre line that are not neighbours along it.
closest = 4 * tube_radius;
For i In {1:500}
  t = Min(angle, 2 * Pi) * i / 500;
  If (speed * t > Pi * tube_radius)
    closest = Min(closest, Hypot(2 * coil_radius * Sin(t / 2), rise * t));
  EndIf
EndFor
If (closest <= 2 * tube_radius)
  Error("the tube overlaps itself: raise pitch or reduce tube_radius"); Abort;
EndIf

// The tube is lofted through circles square to the centre line, a third of a turn at most in one piece.
pieces = Ceil(3 * turns);
steps = 8;
lean = Atan2(rise, coil_radius) - Pi / 2;
For i In {0:pieces * steps}
  t = angle * (i / (pieces * steps) - 1 / 2);
  Circle(i + 1) = {coil_radius, 0, 0, tube_radius};
  Rotate {{1, 0, 0}, {0, 0, 0}, lean} { Curve{i + 1}; }
  Rotate {{0, 0, 1}, {0, 0, 0}, t} { Curve{i + 1}; }
  Translate {0, 0, rise * t} { Curve{i + 1}; }
  Wire(i + 1) = {i + 1};
EndFor
For piece In {0:pieces - 1}
  ThruSections(piece + 1) = {piece * steps + 1:(piece + 1) * steps + 1};
EndFor
For side In {-1:1:2}
  cap = newv;
  Sphere(cap) = {coil_radius, 0, 0, tube_radius, (side - 1) * Pi / 4, (side + 1) * Pi / 4};
  Rotate {{1, 0, 0}, {0, 0, 0}, lean} { Volume{cap}; }
  Rotate {{0, 0, 1}, {0, 0, 0}, side * angle / 2} { Volume{cap}; }
  Translate {0, 0, side * rise * angle / 2} { Volume{cap}; }
EndFor
parts[] = Volume{:};
BooleanUnion{ Volume{parts[0]}; Delete; }{ Volume{parts[{1:pieces + 1}]}; Delete; }
Delete { Curve{1:pieces * steps + 1}; }
Mesh.MeshSizeFromCurvature = 16;
