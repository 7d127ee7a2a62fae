using System.Runtime.CompilerServices;
using Marginalia.Numerics;

namespace Marginalia.Inference.Gaussian;

/// <summary>
/// A chain of Gaussian potentials, exp(LogScale - ½ zᵀ W z) for each step's row z, and its filter (Beal 2003, algorithm 5.1).
/// A row holds the step's own variables, copies of some of the step before's, and constants. Any variable may be hidden, which
/// NaN marks. With W made from point parameters this is the Kalman filter, and with its expectation the variational one.
/// </summary>
/// <param name="Precision">W.</param>
/// <param name="LogScale">The potential's constant.</param>
/// <param name="Own">The places of a step's own variables.</param>
/// <param name="Carried">For each place of an own variable, that of its copy in the next row, or -1.</param>
internal sealed record GaussianChain(Matrix<double> Precision, double LogScale, int[] Own, int[] Carried)
{
    public int Size => Precision.Rows;

    /// <summary>The message before the first step: independent variables with one variance.</summary>
    public static GaussianMessage Start(int[] hidden, double[] mean, double variance)
    {
        var form = new FilterForm([], hidden, Small.Zeros(0, 0), Small.Zeros(0, hidden.Length), 0)
        {
            Precision = Small.Zeros(hidden.Length, hidden.Length).Add(Small.Identity(hidden.Length), 1 / variance),
        };
        double logScale = -((hidden.Length * (Small.LogTwoPi + Math.Log(variance))) + (Small.Dot(mean, mean) / variance)) / 2;
        return new(form, Array.ConvertAll(mean, value => value / variance), logScale, []);
    }

    /// <summary>Multiplies a message by a step's potential, and integrates out the step before.</summary>
    /// <param name="before">The message over the step before's hidden variables.</param>
    /// <param name="row">The step. Its hidden places are set to zero.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public GaussianMessage Advance(in GaussianMessage before, Span<double> row)
    {
        // Once the covariances stop changing, a step costs only products with vectors.
        int[] hidden = HiddenIn(row, before.Form.Later);
        FilterForm form = before.Form.IsSteady && hidden == before.Form.Later ? before.Form : Eliminate(before.Form, hidden);
        for (int place = 0; place < row.Length; place++)
        {
            row[place] = double.IsNaN(row[place]) ? 0 : row[place];
        }

        Span<double> pull = row.Length <= 1024 ? stackalloc double[row.Length] : new double[row.Length];
        pull.Clear();
        for (int place = 0; place < row.Length; place++)
        {
            if (row[place] != 0)
            {
                Small.AddScaled(pull, Precision[place], -row[place]);
            }
        }

        double[] earlier = [.. before.Shift];
        for (int place = 0; place < earlier.Length; place++)
        {
            earlier[place] += form.Earlier[place] < 0 ? 0 : pull[form.Earlier[place]];
        }

        double[] shift = new double[hidden.Length];
        for (int place = 0; place < shift.Length; place++)
        {
            shift[place] = pull[hidden[place]];
        }

        double[] offset = new double[earlier.Length];
        Small.AddProduct(offset, form.Conditional, earlier);
        Small.AddProduct(shift, form.Gain.Transposed, earlier);
        double gain = LogScale + form.LogVolume + ((Small.Dot(row, pull) + Small.Dot(earlier, offset)) / 2);
        return new(form, shift, before.LogScale + gain, offset);
    }

    /// <summary>The hidden own variables of a row: the usual array itself, if they are the same.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] HiddenIn(ReadOnlySpan<double> row, int[] usual)
    {
        Span<int> hidden = Own.Length <= 1024 ? stackalloc int[Own.Length] : new int[Own.Length];
        int count = 0;
        foreach (int place in Own)
        {
            hidden[count] = place;
            count += double.IsNaN(row[place]) ? 1 : 0;
        }

        return hidden[..count].SequenceEqual(usual) ? usual : hidden[..count].ToArray();
    }

    private FilterForm Eliminate(FilterForm before, int[] hidden)
    {
        bool repeats = hidden == before.Later && before.Blocks is not null;
        int[] earlier = Array.ConvertAll(before.Later, place => Carried[place]);
        Matrix<double>[] blocks = repeats
            ? before.Blocks!
            : [Precision.Pick(earlier, earlier), Precision.Pick(earlier, hidden), Precision.Pick(hidden, hidden)];
        Cholesky joined = Cholesky.Of(blocks[0].Clone().Add(before.Precision));
        Matrix<double> whitening = joined.Whitening();
        Matrix<double> whitened = Small.Product(whitening, blocks[1]);
        Matrix<double> gain = Small.Zeros(earlier.Length, hidden.Length).Add(Small.Product(whitening.Transposed, whitened), -1);
        Matrix<double> precision = blocks[2].Clone().Add(Small.Product(whitened.Transposed, whitened), -1);
        double logVolume = ((earlier.Length * Small.LogTwoPi) - joined.LogDeterminant) / 2;
        return new(earlier, hidden, Small.Product(whitening.Transposed, whitening), gain, logVolume)
        {
            Precision = precision,
            Blocks = hidden == before.Later ? blocks : null,
            IsSteady = hidden == before.Later && Small.AreClose(precision, before.Precision),
        };
    }
}

/// <summary>The part of a filter's step that depends only on which variables are hidden.</summary>
/// <param name="Earlier">Where the row holds the step before's hidden variables, a, with -1 for one that it lacks.</param>
/// <param name="Later">Where it holds its own, b.</param>
/// <param name="Conditional">cov(a | b, the steps so far).</param>
/// <param name="Gain">How the mean of a depends on b.</param>
/// <param name="LogVolume">½ log |2π · Conditional|.</param>
internal sealed record FilterForm(int[] Earlier, int[] Later, Matrix<double> Conditional, Matrix<double> Gain, double LogVolume)
{
    private StrongBox<(Matrix<double> Covariance, double LogVolume)>? marginal;

    /// <summary>The precision of b, given the steps so far.</summary>
    public required Matrix<double> Precision { get; init; }

    /// <summary>W over (a, a), (a, b) and (b, b), if a next step with the same hidden variables can use them too.</summary>
    public Matrix<double>[]? Blocks { get; init; }

    /// <summary>Whether such a step would give this again.</summary>
    public bool IsSteady { get; init; }

    /// <summary>The covariance of b given the steps so far, and ½ log |2π · that|.</summary>
    public (Matrix<double> Covariance, double LogVolume) Marginal => (marginal ??= new(Invert())).Value;

    private (Matrix<double>, double) Invert()
    {
        Cholesky factored = Cholesky.Of(Precision);
        return (factored.Inverse(), ((Later.Length * Small.LogTwoPi) - factored.LogDeterminant) / 2);
    }
}

/// <summary>
/// The steps so far, as exp(LogScale + Shiftᵀ b - ½ bᵀ · Form.Precision · b) over the last one's hidden variables.
/// </summary>
/// <param name="Form">The covariances.</param>
/// <param name="Shift">The linear term.</param>
/// <param name="LogScale">The constant.</param>
/// <param name="Offset">The mean of the step before's hidden variables where b is zero.</param>
internal readonly record struct GaussianMessage(FilterForm Form, double[] Shift, double LogScale, double[] Offset)
{
    /// <summary>The logarithm of the message's integral: the likelihood of the steps so far.</summary>
    public double LogTotal => LogScale + Form.Marginal.LogVolume + (Small.Dot(Shift, Mean()) / 2);

    public double[] Mean()
    {
        double[] mean = new double[Shift.Length];
        Small.AddProduct(mean, Form.Marginal.Covariance, Shift);
        return mean;
    }
}
