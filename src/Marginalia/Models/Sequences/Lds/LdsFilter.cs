using Marginalia.Inference.Gaussian;
using Marginalia.Numerics;

namespace Marginalia;

/// <summary>Follows one sequence as it arrives, in constant memory. Not safe to share between threads.</summary>
public sealed class LdsFilter
{
    private readonly Lds model;
    private readonly double[] row;
    private GaussianMessage message;
    private double[] before = [];
    private double logJacobian;

    internal LdsFilter(Lds model)
    {
        this.model = model;
        row = new double[model.Shape.Size];
        Reset();
    }

    /// <summary>The log density of the outputs so far, in nats.</summary>
    public double LogLikelihood => before.Length == 0 ? 0 : message.LogTotal + logJacobian;

    /// <summary>Starts a new sequence.</summary>
    public void Reset() => (message, before, logJacobian) = (model.Parameters.FirstMessage, [], 0);

    /// <summary>Takes a step, and says what is believed about it given the steps so far.</summary>
    /// <param name="values">The model's columns in its order, inputs included. NaN marks a missing output.</param>
    /// <exception cref="InputException">The values do not fit the model.</exception>
    public LdsStep Observe(IReadOnlyList<double> values)
    {
        ArgumentNullException.ThrowIfNull(values);
        TrainingOptions.Require(
            values.Count == model.Shape.Width, "The number of values", values.Count, Invariant($"{model.Shape.Width}"));
        Matrix<double> given = Small.Of(1, values.Count, (_, column) => values[column]);
        Advance(model.Standardise(given, (_, problem) => new InputException(problem))[0]);
        return Current(given[0]);
    }

    /// <summary>Predicts the next steps, and leaves the filter as it is.</summary>
    /// <param name="steps">How many.</param>
    /// <param name="inputs">[step][input]: the inputs of those steps, if the model has any.</param>
    /// <exception cref="InputException">The inputs do not fit the model, or the variance overflows.</exception>
    public IReadOnlyList<LdsStep> Forecast(int steps, IReadOnlyList<double[]>? inputs = null)
    {
        int[] columns = model.Shape.InputColumns;
        TrainingOptions.Require(steps is >= 1 and <= 1_000_000, "forecast", steps, "1 to a million steps");
        if (inputs is null ? columns.Length > 0 : inputs.Count != steps || inputs.Any(step => step.Length != columns.Length))
        {
            throw new InputException(Invariant($"A forecast needs the model's {columns.Length} inputs for each of its steps. ")
                + "Add rows that have them and no outputs, and ask for the outputs of those rows.");
        }

        var ahead = new LdsFilter(model) { message = message, before = before };
        double[] values = [.. Enumerable.Repeat(double.NaN, model.Shape.Width)];
        var forecast = new LdsStep[steps];
        for (int step = 0; step < steps; step++)
        {
            for (int input = 0; input < columns.Length; input++)
            {
                values[columns[input]] = inputs![step][input];
            }

            forecast[step] = ahead.Observe(values);
        }

        return forecast;
    }

    /// <summary>Takes a step that is in standard units.</summary>
    internal void Advance(ReadOnlySpan<double> values)
    {
        model.Shape.Fill(row, values, before);
        message = model.Chain.Advance(message, row);
        before = values.ToArray();
        logJacobian += Lds.LogJacobian(model.Shape, model.Scales, values);
    }

    internal LdsStep Current(ReadOnlySpan<double> given)
    {
        foreach ((int place, double mean) in message.Form.Later.Zip(message.Mean()))
        {
            row[place] = mean;
        }

        return model.Describe(given, row, (message.Form.Later, message.Form.Marginal.Covariance));
    }
}
