using System.Numerics.Tensors;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;

namespace Marginalia.Neural.Recurrent;

/// <summary>
/// The terms of a recurrent model's log-likelihood. Each ends a branch of the tape, and supplies its first gradient.
/// </summary>
internal static class CrossEntropy
{
    /// <summary>log softmax(logits)[target] for each row, as a 1 × rows matrix. Consumes the logits.</summary>
    public static Matrix<float> LogProbabilities(this Tape tape, Tensor logits, ReadOnlyMemory<int> targets)
    {
        Matrix<float> results = tape.Memory.Take(2, logits.Rows);
        Workers.ForRows(logits.Rows, logits.Columns, (logits, targets, results), static (job, row) =>
        {
            Span<float> values = job.logits.Value[row];
            float chosen = values[job.targets.Span[row]];
            float peak = Kernels<float>.Best.ExpRelative(values);
            job.results[1, row] = Kernels<float>.Best.Sum(values);
            job.results[0, row] = chosen - peak - MathF.Log(job.results[1, row]);
        });
        tape.Record((logits, targets, results), static (_, node) =>
        {
            Workers.ForRows(node.logits.Rows, node.logits.Columns, node, static (job, row) =>
            {
                Kernels<float>.Best.Scale(job.logits.Value[row], -1 / job.results[1, row]);
                job.logits.Value[row, job.targets.Span[row]] += 1;
            });
            node.logits.Gradient = node.logits.Value;
            node.logits.HasGradient = true;
        });
        return results.SliceRows(0, 1);
    }

    /// <summary>Σ shares ⊙ log softmax(logits) for each row, as a 1 × rows matrix. Consumes the logits.</summary>
    /// <param name="tape">The tape.</param>
    /// <param name="logits">rows × choices.</param>
    /// <param name="shares">A distribution over the choices in each row.</param>
    /// <param name="sharesWeight">What the gradient of the shares, but not that of the logits, is multiplied by.</param>
    public static Matrix<float> ExpectedLogProbabilities(this Tape tape, Tensor logits, Tensor shares, float sharesWeight)
    {
        Matrix<float> results = tape.Memory.Take(1, logits.Rows);
        Matrix<float> ofLogits = tape.Memory.Take(logits.Rows, logits.Columns);
        Workers.ForRows(logits.Rows, logits.Columns, (logits, shares, results, ofLogits), static (job, row) =>
        {
            Span<float> logs = job.logits.Value[row];
            Span<float> gradient = job.ofLogits[row];
            logs.CopyTo(gradient);
            float peak = Kernels<float>.Best.ExpRelative(gradient);
            float total = Kernels<float>.Best.Sum(gradient);
            Kernels<float>.Best.Scale(gradient, -1 / total);
            TensorPrimitives.Add(gradient, job.shares.Value[row], gradient);
            TensorPrimitives.Subtract(logs, peak + MathF.Log(total), logs);
            job.results[0, row] = Kernels<float>.Best.Dot(logs, job.shares.Value[row]);
        });
        tape.Record((logits, shares, sharesWeight, ofLogits), static (tape, node) =>
        {
            node.logits.Gradient = node.ofLogits;
            node.logits.HasGradient = true;
            node.logits.Value.Scale(node.sharesWeight);
            node.logits.Value.AddTo(tape.Gradient(node.shares));
        });
        return results;
    }
}
