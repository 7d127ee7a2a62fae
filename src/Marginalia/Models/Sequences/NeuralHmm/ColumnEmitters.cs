using System.Numerics.Tensors;
using Marginalia.Data;
using Marginalia.Distributions;
using Marginalia.Neural;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;
using Tensor = Marginalia.Neural.Tensor;

namespace Marginalia.Models.Sequences;

/// <summary>
/// Independent columns whose log density is linear in a few statistics of each value, so that a batch's densities are
/// one product. A missing value's statistics are zero.
/// </summary>
internal abstract class ColumnEmitter(Observations data, int statistics) : IEmitter
{
    protected Observations Data { get; } = data;

    private int Statistics { get; } = statistics;

    public (Tensor Densities, double LogShift) Densities(
        Tape tape, Tensor emitting, ReadOnlyMemory<int> kept, SequenceBatch batch)
    {
        Tensor natural = Natural(tape, emitting, kept);
        Matrix<float> features = tape.Memory.TakeZeros(batch.Tokens, natural.Columns);
        Workers.ForRows(features.Rows, 4L * features.Columns, (emitter: this, batch, features), static (job, row) =>
            job.emitter.Describe(job.batch.DistinctWords.Span[row], job.features[row]));
        Tensor densities = tape.New(batch.Tokens, natural.Rows);
        Matrix<float> peaks = tape.Memory.Take(1, batch.Tokens);
        MatrixProduct.Multiply<float>(features, natural.Value.Transposed, densities.Value);
        Workers.ForRows(densities.Rows, 4L * densities.Columns, (densities, peaks), static (job, row) =>
            job.peaks[0, row] = Kernels<float>.Best.ExpRelative(job.densities.Value[row]));
        tape.Record((natural, features, densities), static (tape, node) =>
        {
            Matrix<float> counts = tape.Gradient(node.densities);
            Workers.ForRows(counts.Rows, counts.Columns, (counts, node.densities), static (job, row) =>
                TensorPrimitives.Multiply(job.counts[row], job.densities.Value[row], job.counts[row]));
            tape.AddProductToGradient(node.natural, counts.Transposed, node.features);
        });
        double shift = 0;
        foreach (float peak in peaks[0])
        {
            shift += peak;
        }

        return (densities, shift);
    }

    public abstract void Write(Tape tape, Tensor emitting, ModelFile file);

    /// <summary>kept states × (columns · statistics): the weight of each statistic in the log density.</summary>
    protected abstract Tensor Natural(Tape tape, Tensor emitting, ReadOnlyMemory<int> kept);

    protected abstract void Describe(double value, int column, Span<float> statistics);

    private void Describe(int step, Span<float> features)
    {
        ReadOnlySpan<double> values = Data.Values[step];
        for (int column = 0; column < values.Length; column++)
        {
            if (!double.IsNaN(values[column]))
            {
                Describe(values[column], column, features.Slice(column * Statistics, Statistics));
            }
        }
    }
}

/// <summary>Each column is one with the chance σ(logit), so log p = x · logit - log(1 + exp(logit)).</summary>
internal sealed class BernoulliEmitter : ColumnEmitter
{
    private readonly Tensor notes;
    private readonly Tower? tower;
    private readonly Tensor bias;

    public BernoulliEmitter(ParameterSet parameters, NeuralChainShape shape, Observations data)
        : base(data, statistics: 2)
    {
        notes = parameters.Xavier("notes", shape.Outputs, shape.Dim);
        tower = shape.IsPaper ? new Tower(parameters, "note", shape.Dim) : null;
        bias = parameters.Of("note.bias", 1, shape.Outputs, (_, column) =>
            shape.IsPaper ? 0 : Math.Log((data.Means[column] + 1e-3) / (1 - data.Means[column] + 1e-3)));
    }

    public override void Write(Tape tape, Tensor emitting, ModelFile file)
    {
        Matrix<float> logits = Logits(tape, emitting).Value;
        file.Add("probabilities", Matrix.Of(logits.Rows, logits.Columns, (state, column) =>
            Math.Clamp(1 / (1 + Math.Exp(-logits[state, column])), Emissions.LeastCount, 1 - Emissions.LeastCount)));
    }

    protected override Tensor Natural(Tape tape, Tensor emitting, ReadOnlyMemory<int> kept)
    {
        Tensor logits = Logits(tape, emitting);
        Tensor natural = tape.New(logits.Rows, 2 * logits.Columns);
        Workers.ForRows(logits.Rows, 32L * logits.Columns, (logits, natural), static (job, state) =>
        {
            Span<float> weights = job.natural.Value[state];
            for (int column = 0; column < job.logits.Columns; column++)
            {
                float logit = weights[2 * column] = job.logits.Value[state, column];
                weights[(2 * column) + 1] = -Math.Max(0, logit) - MathF.Log(1 + MathF.Exp(-Math.Abs(logit)));
            }
        });
        tape.Record((logits, natural), static (tape, node) => Workers.ForRows(
            node.logits.Rows,
            32L * node.logits.Columns,
            (node.logits, from: tape.Gradient(node.natural), to: tape.Gradient(node.logits)),
            static (job, state) =>
            {
                for (int column = 0; column < job.logits.Columns; column++)
                {
                    float chance = 1 / (1 + MathF.Exp(-job.logits.Value[state, column]));
                    job.to[state, column] += job.from[state, 2 * column] - (chance * job.from[state, (2 * column) + 1]);
                }
            }));
        return natural;
    }

    protected override void Describe(double value, int column, Span<float> statistics) =>
        (statistics[0], statistics[1]) = ((float)value, 1);

    private Tensor Logits(Tape tape, Tensor emitting) =>
        tape.AddBias(tape.Product(emitting, (tower?.Apply(tape, notes) ?? notes).Transposed), bias, rectify: false);
}

/// <summary>A free mean and variance for each state and column, in units of the column's own deviation.</summary>
internal sealed class GaussianEmitter : ColumnEmitter
{
    // Single precision loses the difference of the squares under a smaller variance.
    private const float LeastVariance = 1e-3f;

    private readonly Tensor means;
    private readonly Tensor logVariances;
    private readonly float[] floors;

    /// <param name="parameters">The network's parameters.</param>
    /// <param name="shape">The sizes.</param>
    /// <param name="data">The training data.</param>
    /// <param name="first">Emissions whose means to start from, or null to start every state at the data's own.</param>
    /// <param name="hasFloors">Whether each variance is measured from its column's resolution.</param>
    public GaussianEmitter(
        ParameterSet parameters, NeuralChainShape shape, Observations data, Emissions? first, bool hasFloors = true)
        : base(data, statistics: 3)
    {
        floors = [.. data.Floors.Zip(
            data.Deviations, (floor, unit) => Math.Max(LeastVariance, hasFloors ? (float)(floor / unit / unit) : 0))];
        means = parameters.Of("means", shape.States, shape.Outputs, (state, column) =>
            first is null ? 0 : (first.Mean(state, data, 0)![column] - data.Means[column]) / data.Deviations[column]);
        logVariances = parameters.Of("log_variances", shape.States, shape.Outputs, (_, _) => 0);
    }

    public override void Write(Tape tape, Tensor emitting, ModelFile file)
    {
        file.Add("means", Matrix.Of(means.Rows, means.Columns, (state, column) =>
            Data.Means[column] + (Data.Deviations[column] * means.Value[state, column])));
        file.Add("variances", Matrix.Of(means.Rows, means.Columns, (state, column) =>
            Math.Pow(Data.Deviations[column], 2) * (floors[column] + Math.Exp(logVariances.Value[state, column]))));
    }

    // The weights of 1, z and z² are -(m² / v + log 2πv) / 2 - log deviation, m / v and -1 / 2v.
    protected override Tensor Natural(Tape tape, Tensor emitting, ReadOnlyMemory<int> kept)
    {
        (Tensor centres, Tensor spreads) = (tape.Gather(means, kept), tape.Gather(logVariances, kept));
        Tensor natural = tape.New(kept.Length, 3 * means.Columns);
        for (int cell = 0; cell < kept.Length * means.Columns; cell++)
        {
            (int state, int column) = Math.DivRem(cell, means.Columns);
            (float m, float v) = (centres.Value[state, column], floors[column] + MathF.Exp(spreads.Value[state, column]));
            Span<float> weights = natural.Value[state].Slice(3 * column, 3);
            weights[0] = (float)((-((m * m / v) + Math.Log(2 * Math.PI * v)) / 2) - Math.Log(Data.Deviations[column]));
            (weights[1], weights[2]) = (m / v, -0.5f / v);
        }

        tape.Record((centres, spreads, natural, floors), static (tape, node) =>
        {
            for (int cell = 0; cell < node.centres.Rows * node.centres.Columns; cell++)
            {
                (int state, int column) = Math.DivRem(cell, node.centres.Columns);
                (float m, float free) = (node.centres.Value[state, column], MathF.Exp(node.spreads.Value[state, column]));
                float v = node.floors[column] + free;
                ReadOnlySpan<float> sums = tape.Gradient(node.natural)[state].Slice(3 * column, 3);
                float squares = sums[2] - (2 * m * sums[1]) + (m * m * sums[0]);
                tape.Gradient(node.centres)[state, column] += (sums[1] - (m * sums[0])) / v;
                tape.Gradient(node.spreads)[state, column] += free * ((squares / v) - sums[0]) / (2 * v);
            }
        });
        return natural;
    }

    protected override void Describe(double value, int column, Span<float> statistics)
    {
        float z = (float)((value - Data.Means[column]) / Data.Deviations[column]);
        (statistics[0], statistics[1], statistics[2]) = (1, z, z * z);
    }
}
