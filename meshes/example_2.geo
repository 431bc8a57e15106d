// The square [-1, 3] x [-2, 2] of Example 2, refined towards its cliff at x = 0.5.
SetFactory("OpenCASCADE");
Rectangle(1) = {-1, -2, 0, 4, 4};
Field[1] = MathEval;
Field[1].F = "0.02 + 0.06 * Abs(x - 0.5)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;
