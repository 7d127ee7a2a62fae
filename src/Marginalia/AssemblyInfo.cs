global using static System.FormattableString;

// Kernels fill their stack buffers before reading them.
[module: System.Runtime.CompilerServices.SkipLocalsInit]
