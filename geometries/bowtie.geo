// Two equilateral prisms on z = 0, tip to tip along x, with their corners rounded in plan.
// Solid 0 lies at negative x. gap is between the rounded tips, and side is that before rounding.
// Volume of each: thickness (sqrt(3)/4 side^2 - (3 sqrt(3) - pi) tip_radius^2).
SetFactory("OpenCASCADE");
DefineConstant[
  side = {100, Name "Parameters/side", Units "length"},
  thickness = {30, Name "Parameters/thickness", Units "length"},
  gap = {20, Name "Parameters/gap", Units "length"},
  tip_radius = {8, Name "Parameters/tip_radius", Units "length"}
];
If (thickness <= 0 || gap <= 0 || tip_radius <= 0 || tip_radius >= side / Sqrt(12))
  Error("thickness, gap and tip_radius must be positive, and tip_radius less than 0.288 side"); Abort;
EndIf

reach = side / Sqrt(3) - 2 * tip_radius; // from a prism's axis to the centre of each rounding
For half In {0:1}
  n = 10 * half;
  axis = (2 * half - 1) * (gap / 2 + tip_radius + reach);
  For k In {0:2}
    angle = Pi * (half + 2 * k / 3);
    x = axis + reach * Cos(angle);
    y = reach * Sin(angle);
    Point(n + k + 1) = {x, y, 0};
    Point(n + k + 4) = {x + tip_radius * Cos(angle - Pi / 3), y + tip_radius * Sin(angle - Pi / 3), 0};
    Point(n + k + 7) = {x + tip_radius * Cos(angle + Pi / 3), y + tip_radius * Sin(angle + Pi / 3), 0};
  EndFor
  For k In {0:2}
    Circle(100 * half + 2 * k + 1) = {n + k + 4, n + k + 1, n + k + 7};
    Line(100 * half + 2 * k + 2) = {n + k + 7, n + (k + 1) % 3 + 4};
  EndFor
  Curve Loop(100 * half + 1) = {100 * half + 1:100 * half + 6};
  Plane Surface(100 * half + 1) = {100 * half + 1};
  Delete { Point{n + 1:n + 3}; }
EndFor
Extrude {0, 0, thickness} { Surface{1, 101}; }
Mesh.MeshSizeFromCurvature = 12;
