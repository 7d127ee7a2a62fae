namespace Marginalia.Neural;

/// <summary>x · W + b on each row, with Xavier weights.</summary>
internal sealed class Linear(ParameterSet parameters, string name, int inputs, int outputs)
{
    private readonly Tensor weight = parameters.Xavier($"{name}.weight", inputs, outputs);
    private readonly Tensor bias = parameters.Bias($"{name}.bias", inputs, outputs);

    public Tensor Apply(Tape tape, Tensor x, bool rectify = false) =>
        tape.AddBias(tape.Product(x, weight), bias, rectify);
}

/// <summary>x + relu(second(relu(first(x)))).</summary>
internal sealed class Residual(ParameterSet parameters, string name, int dim)
{
    private readonly Linear first = new(parameters, $"{name}.first", dim, dim);
    private readonly Linear second = new(parameters, $"{name}.second", dim, dim);

    public Tensor Apply(Tape tape, Tensor x) =>
        tape.Add(x, second.Apply(tape, first.Apply(tape, x, rectify: true), rectify: true));
}

/// <summary>A linear layer and two residual blocks: the function h of Yang, Liu and Tu (2022), Appendices B and C.</summary>
internal sealed class Tower(ParameterSet parameters, string name, int dim)
{
    /// <summary>How many rows × dim matrices a tower keeps on the tape, gradients included.</summary>
    public const int Activations = 14;

    private readonly Linear entry = new(parameters, $"{name}.entry", dim, dim);
    private readonly Residual lower = new(parameters, $"{name}.lower", dim);
    private readonly Residual upper = new(parameters, $"{name}.upper", dim);

    public Tensor Apply(Tape tape, Tensor x) => upper.Apply(tape, lower.Apply(tape, entry.Apply(tape, x)));
}
