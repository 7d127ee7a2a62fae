using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Neural.Recurrent;

/// <summary>
/// One layer of long short-term memory. With the gates (i, f, o) = σ(·) and g = tanh(·) of x W + h U + b:
/// c ← f ⊙ c + i ⊙ g and h ← o ⊙ tanh(c). The whole recurrence is one node on the tape.
/// </summary>
internal sealed class Lstm(ParameterSet parameters, string name, int inputs, int size)
{
    private readonly Linear entry = new(parameters, $"{name}.input", inputs, 4 * size);
    private readonly Tensor recurrent = parameters.Xavier($"{name}.recurrent", size, 4 * size);

    /// <summary>The hidden state after each row, starting from zeros.</summary>
    public Tensor Apply(Tape tape, Tensor x, StepLayout layout)
    {
        var node = new Node(
            layout,
            recurrent,
            entry.Apply(tape, x),
            tape.New(x.Rows, size),
            tape.Memory.TakeZeros(x.Rows, size),
            tape.Memory.TakeZeros(x.Rows, size),
            tape.Memory.Take(x.Rows, size));
        Matrix<float> cells = tape.Memory.TakeZeros(layout.Sentences, size);
        layout.Packed.Pack(recurrent.Value);
        for (int step = 0; step < layout.Steps; step++)
        {
            if (step > 0)
            {
                layout.Before(node.Hidden.Value, step).CopyTo(layout.At(node.HiddenBefore, step));
                cells.SliceRows(0, layout.Count(step)).CopyTo(layout.At(node.CellsBefore, step));
                MatrixProduct.Multiply<float>(
                    layout.At(node.HiddenBefore, step), layout.Packed, layout.At(node.Gates.Value, step), accumulate: true);
            }

            Workers.ForRows(layout.Count(step), 16 * size, (node, cells, first: layout.Row(0, step)), static (job, sentence) =>
            {
                int row = job.first + sentence;
                Advance(job.node.Gates.Value[row], job.cells[sentence], job.node.Squashed[row], job.node.Hidden.Value[row]);
            });
        }

        tape.Record(node, static (tape, node) => Backward(tape, node));
        return node.Hidden;
    }

    /// <summary>One step of one sentence, without a gradient. The hidden state and the cell are updated in place.</summary>
    public void Step(Tape tape, Tensor x, Matrix<float> hidden, Span<float> cell)
    {
        Matrix<float> gates = entry.Apply(tape, x).Value;
        MatrixProduct.Multiply<float>(hidden, recurrent.Value, gates, accumulate: true);
        Advance(gates[0], cell, tape.Memory.Take(1, size)[0], hidden[0]);
    }

    // tanh x = 2 σ(2 x) - 1, and the vector sigmoid is much the quicker.
    private static void Tanh(ReadOnlySpan<float> x, Span<float> result)
    {
        TensorPrimitives.Multiply(x, 2, result);
        TensorPrimitives.Sigmoid(result, result);
        TensorPrimitives.Multiply(result, 2, result);
        TensorPrimitives.Subtract(result, 1, result);
    }

    /// <summary>Activates the gates in place, and makes the new cell, its tanh and the hidden state.</summary>
    private static void Advance(Span<float> gates, Span<float> cell, Span<float> squashed, Span<float> hidden)
    {
        int size = cell.Length;
        TensorPrimitives.Sigmoid(gates[..(3 * size)], gates[..(3 * size)]);
        Tanh(gates[(3 * size)..], gates[(3 * size)..]);
        TensorPrimitives.Multiply(cell, gates.Slice(size, size), cell);
        TensorPrimitives.MultiplyAdd(gates[..size], gates[(3 * size)..], cell, cell);
        Tanh(cell, squashed);
        TensorPrimitives.Multiply(squashed, gates.Slice(2 * size, size), hidden);
    }

    private static void Backward(Tape tape, in Node node)
    {
        StepLayout layout = node.Layout;
        Matrix<float> ofHidden = tape.Gradient(node.Hidden);
        Matrix<float> ofGates = tape.GradientToWrite(node.Gates, out _);
        Matrix<float> ofCells = tape.Memory.TakeZeros(layout.Sentences, node.Hidden.Columns);
        layout.Packed.Pack(node.Recurrent.Value.Transposed);
        for (int step = layout.Steps - 1; step >= 0; step--)
        {
            var job = (node, ofHidden, ofGates, ofCells, first: layout.Row(0, step));
            Workers.ForRows(layout.Count(step), 4 * ofGates.Columns, job, static (job, sentence) =>
                Retreat(
                    job.node,
                    job.first + sentence,
                    job.ofHidden[job.first + sentence],
                    job.ofCells[sentence],
                    job.ofGates[job.first + sentence]));
            if (step > 0)
            {
                MatrixProduct.Multiply<float>(
                    layout.At(ofGates, step), layout.Packed, layout.Before(ofHidden, step), accumulate: true);
            }
        }

        tape.AddProductToGradient(node.Recurrent, node.HiddenBefore.Transposed, ofGates);
    }

    /// <summary>Writes the gradient of one row's gates before their activation, and carries the cell's back a step.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Retreat(in Node node, int row, ReadOnlySpan<float> ofHidden, Span<float> ofCell, Span<float> ofGates)
    {
        int size = ofCell.Length;
        ReadOnlySpan<float> gates = node.Gates.Value[row];
        ReadOnlySpan<float> squashed = node.Squashed[row];
        ReadOnlySpan<float> cellBefore = node.CellsBefore[row];
        for (int unit = 0; unit < size; unit++)
        {
            (float i, float f, float o, float g) =
                (gates[unit], gates[size + unit], gates[(2 * size) + unit], gates[(3 * size) + unit]);
            float ofNewCell = ofCell[unit] + (ofHidden[unit] * o * (1 - (squashed[unit] * squashed[unit])));
            ofGates[unit] = ofNewCell * g * i * (1 - i);
            ofGates[size + unit] = ofNewCell * cellBefore[unit] * f * (1 - f);
            ofGates[(2 * size) + unit] = ofHidden[unit] * squashed[unit] * o * (1 - o);
            ofGates[(3 * size) + unit] = ofNewCell * i * (1 - (g * g));
            ofCell[unit] = ofNewCell * f;
        }
    }

    private readonly record struct Node(
        StepLayout Layout,
        Tensor Recurrent,
        Tensor Gates,
        Tensor Hidden,
        Matrix<float> HiddenBefore,
        Matrix<float> CellsBefore,
        Matrix<float> Squashed);
}
