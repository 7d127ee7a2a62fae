using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Distributions.Conjugate;
using Marginalia.Numerics;

namespace Marginalia.Distributions;

/// <summary>Where a column's values lie over the whole data, and the least variance that their resolution allows.</summary>
internal readonly record struct ColumnScale(double Mean, double Deviation, double Floor = 0)
{
    public double LeastVariance => Math.Max(Floor, Covariance.Floor * Deviation * Deviation);

    public double Standardise(double value) => (value - Mean) / Deviation;
}

/// <summary>A parameter's table in a model file, and the range of its entries. One that is optional is zeros if absent.</summary>
internal sealed record ParameterTable(string Name, double Least = -1e100, double Most = 1e100, bool IsOptional = false);

/// <summary>
/// A family of distributions of one number, written once for chains and mixtures. A value's log density is its features
/// times weights that come from the parameters, and parameters are fitted to sums of features. A single value is never
/// missing. Thread-safe.
/// </summary>
/// <param name="name">How the tool and model files spell it.</param>
/// <param name="tables">One for each parameter.</param>
internal abstract class ColumnFamily(string name, params ParameterTable[] tables)
{
    public string Name => name;

    public IReadOnlyList<ParameterTable> Tables => tables;

    public int Parameters => tables.Length;

    public virtual int FreeParameters => Parameters;

    public abstract int Features { get; }

    /// <summary>Whether a value has a hidden variable, so that its features need <see cref="Complete"/>.</summary>
    public virtual bool IsLatent => false;

    /// <summary>Whether <see cref="AddLogDensities"/> stands in for the product of features and weights.</summary>
    public virtual bool IsDirect => false;

    /// <summary>Says what a value should be, or null if it can be observed.</summary>
    public virtual string? Refuse(double value) => Emissions.RefuseHuge(value);

    /// <summary>A value as a table shows it: the number, or the word that it stands for.</summary>
    public virtual object Spell(double value) => value;

    /// <summary>Whether <see cref="For"/> needs to know that the training data has this value.</summary>
    public virtual bool Notes(double value) => false;

    /// <summary>The family for training data that has these of the values that it notes, in rising order.</summary>
    public virtual ColumnFamily For(double[] noted) => this;

    /// <summary>The family under its conjugate prior, or null if it has none.</summary>
    /// <param name="scale">The column.</param>
    /// <param name="strength">A pseudo-count or a share of the variance. Null for the default.</param>
    public virtual Family? Conjugate(ColumnScale scale, double? strength) => null;

    /// <summary>Coordinates of about unit spread, in which k-means finds first clusters. There are always as many.</summary>
    public virtual double[] Locate(double value, ColumnScale scale) => [scale.Standardise(value)];

    /// <summary>Parameters that are as wide as the data, and allow every value.</summary>
    public abstract double[] Broad(ColumnScale scale);

    public abstract void Describe(double value, ColumnScale scale, Span<double> features);

    /// <summary>The same for neighbouring columns, of which a missing one gets zeros. An override only saves the calls.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public virtual void DescribeRun(ReadOnlySpan<double> values, ReadOnlySpan<ColumnScale> scales, Span<double> features)
    {
        int each = Features;
        features[..(each * values.Length)].Clear();
        for (int column = 0; column < values.Length; column++)
        {
            if (!double.IsNaN(values[column]))
            {
                Describe(values[column], scales[column], features[(each * column)..]);
            }
        }
    }

    /// <summary>The same for one column of many steps, as features × steps. An override only saves the calls.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public virtual void DescribeByFeature(ReadOnlySpan<double> values, bool hasGap, ColumnScale scale, Matrix<double> features)
    {
        Span<double> own = features.Rows <= 256 ? stackalloc double[features.Rows] : new double[features.Rows];
        Span<double> cells = features.Cells;
        for (int step = 0; step < values.Length; step++)
        {
            own.Clear();
            if (!double.IsNaN(values[step]))
            {
                Describe(values[step], scale, own);
            }

            for (int feature = 0; feature < own.Length; feature++)
            {
                cells[(feature * features.Stride) + step] = own[feature];
            }
        }
    }

    /// <summary>Writes the weights of the features, with minus infinity for what is impossible.</summary>
    public abstract void Weigh(ReadOnlySpan<double> parameters, ColumnScale scale, Span<double> weights);

    /// <summary>
    /// Writes what the features that were described lack of their expectation over the hidden variable, and returns what
    /// <see cref="HiddenPart.SumOut"/> does.
    /// </summary>
    public virtual (double Gain, double Entropy) Complete(
        double value, ColumnScale scale, ReadOnlySpan<double> weights, Span<double> lacking) => (0, 0);

    /// <summary>Adds what <see cref="Complete"/> writes for each value that is there, times its share.</summary>
    public virtual void AddLacking(
        ReadOnlySpan<double> values,
        ReadOnlySpan<double> shares,
        ColumnScale scale,
        ReadOnlySpan<double> weights,
        Span<double> sums)
    {
    }

    /// <summary>The expected log density of some statistics under the parameters that were fitted to them.</summary>
    public virtual double LogFit(ReadOnlySpan<double> statistics, ReadOnlySpan<double> parameters, ColumnScale scale)
    {
        Span<double> weights = stackalloc double[Features];
        Weigh(parameters, scale, weights);
        return TensorPrimitives.Dot(statistics, weights);
    }

    /// <summary>The part of some values' log density that no parameter affects. Some may be missing.</summary>
    public virtual double LogBase(ReadOnlySpan<double> values) => 0;

    /// <summary>Adds that of each value to a sum of its own. A family that overrides one must override both.</summary>
    public virtual void AddLogBases(ReadOnlySpan<double> values, Span<double> sums)
    {
    }

    /// <summary>How many observations some statistics come from.</summary>
    public virtual double Weight(ReadOnlySpan<double> statistics) => statistics[0];

    /// <summary>Replaces the parameters by those that fit best. What is impossible in them stays impossible.</summary>
    public abstract void Estimate(ReadOnlySpan<double> statistics, ColumnScale scale, Span<double> parameters);

    public abstract double Draw(ReadOnlySpan<double> parameters, Random random);

    public abstract Margin MarginOf(double[] parameters);

    /// <summary>The margin of a mixture, given each component's parameters and share.</summary>
    public virtual Margin MarginOf(double[][] parameters, double[] shares) =>
        Margin.Mix(shares, component => MarginOf(parameters[component]));

    /// <summary>The variance that a floor applies to, or infinity for a family of whole numbers, which needs none.</summary>
    public virtual double Width(ReadOnlySpan<double> parameters) => double.PositiveInfinity;

    /// <summary>For a direct family: the log density at the peak, and then what <see cref="AddLogDensities"/> needs.</summary>
    public virtual double[] Coefficients(ReadOnlySpan<double> parameters) => [];

    /// <summary>
    /// Adds each value's log density less the peak, or minus the peak where it is missing. A family whose features hold
    /// squares does so directly, as their product with weights would lose the precision of a narrow state.
    /// </summary>
    /// <param name="values">One column of some steps.</param>
    /// <param name="coefficients">coefficients × states.</param>
    /// <param name="logs">steps × states.</param>
    public virtual void AddLogDensities(ReadOnlySpan<double> values, Matrix<double> coefficients, Matrix<double> logs)
    {
    }

    /// <summary>Adds each value's whole log density, or nothing where it is missing, to a states × steps table.</summary>
    public virtual void AddLogsByState(ReadOnlySpan<double> values, Matrix<double> coefficients, Matrix<double> logs)
    {
    }

    /// <summary>Clears the column of a features × steps table for each value that is missing.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    protected static void ClearGaps(ReadOnlySpan<double> values, Matrix<double> features)
    {
        for (int step = 0; step < values.Length; step++)
        {
            for (int feature = 0; double.IsNaN(values[step]) && feature < features.Rows; feature++)
            {
                features[feature, step] = 0;
            }
        }
    }
}
