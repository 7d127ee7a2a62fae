using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Neural;

/// <summary>
/// Reverse-mode differentiation over matrices. An operation computes its value and records how to send a gradient
/// back. Tensors, records and memory are reused after <see cref="Reset"/>, so a steady step allocates nothing.
/// </summary>
internal sealed class Tape
{
    private readonly List<Tensor> tensors = [];
    private readonly List<Entry> entries = [];
    private int tensorCount;
    private int entryCount;

    /// <summary>Memory that lasts until the next <see cref="Reset"/>.</summary>
    public Arena<float> Memory { get; } = new();

    /// <summary>Whether large products, and their gradients, may be in bfloat16 until the next <see cref="Reset"/>.</summary>
    public bool RoundsProducts { get; set; }

    public void Reset()
    {
        RoundsProducts = false;
        tensorCount = 0;
        entryCount = 0;
        Memory.Reset();
    }

    /// <summary>A tensor with arbitrary contents.</summary>
    public Tensor New(int rows, int columns) => Wrap(Memory.Take(rows, columns));

    /// <summary>A part of a tensor, sharing its value and its gradient.</summary>
    public Tensor Slice(Tensor whole, int firstRow, int rows, int firstColumn, int columns)
    {
        Tensor slice = Wrap(whole.Value.Slice(firstRow, rows, firstColumn, columns));
        slice.Owner = (whole, firstRow, firstColumn);
        return slice;
    }

    public Tensor SliceRows(Tensor whole, int first, int count) => Slice(whole, first, count, 0, whole.Columns);

    public Tensor SliceColumns(Tensor whole, int first, int count) => Slice(whole, 0, whole.Rows, first, count);

    /// <summary>Schedules <c>backward(tape, state)</c>. Pass a static lambda.</summary>
    public void Record<TState>(TState state, Action<Tape, TState> backward)
    {
        // A step nearly always records what the last one did, so the entry in this place has the right type.
        if (entryCount == entries.Count || entries[entryCount] is not Entry<TState>)
        {
            int spare = entries.FindIndex(entryCount, static entry => entry is Entry<TState>);
            if (spare < 0)
            {
                spare = entries.Count;
                entries.Add(new Entry<TState>());
            }

            (entries[entryCount], entries[spare]) = (entries[spare], entries[entryCount]);
        }

        ((Entry<TState>)entries[entryCount++]).Set(state, backward);
    }

    /// <summary>Runs the records in reverse. The last, a dynamic program, supplies the first gradients.</summary>
    public void Backward()
    {
        for (int index = entryCount - 1; index >= 0; index--)
        {
            entries[index].Run(this);
        }
    }

    /// <summary>The gradient so far, which is zero if nothing has written it.</summary>
    public Matrix<float> Gradient(Tensor tensor)
    {
        Matrix<float> gradient = GradientToWrite(tensor, out bool accumulate);
        if (!accumulate)
        {
            gradient.Clear();
        }

        return gradient;
    }

    /// <summary>The gradient's memory, which the caller must overwrite unless told to accumulate.</summary>
    public Matrix<float> GradientToWrite(Tensor tensor, out bool accumulate)
    {
        if (tensor.Owner is var (whole, row, column))
        {
            accumulate = true;
            return Gradient(whole).Slice(row, tensor.Rows, column, tensor.Columns);
        }

        if (tensor.Gradient.IsEmpty)
        {
            tensor.Gradient = Memory.Take(tensor.Rows, tensor.Columns);
        }

        accumulate = tensor.HasGradient;
        tensor.HasGradient = true;
        return tensor.Gradient;
    }

    /// <summary>Adds left · right to the gradient of a factor, in the factor's orientation.</summary>
    public void AddProductToGradient(Factor target, Operand<float> left, Operand<float> right)
    {
        Matrix<float> gradient = GradientToWrite(target.Tensor, out bool accumulate);
        if (target.IsTransposed)
        {
            (left, right) = (right.Transposed, left.Transposed);
        }

        Multiply(left, right, gradient, accumulate);
    }

    /// <summary>result (+)= left · right, in this step's precision.</summary>
    public void Multiply(Operand<float> left, Operand<float> right, Matrix<float> result, bool accumulate)
    {
        if (RoundsProducts)
        {
            MatrixProduct.MultiplyRounded(left, right, result, accumulate);
        }
        else
        {
            MatrixProduct.Multiply(left, right, result, accumulate);
        }
    }

    private Tensor Wrap(Matrix<float> value)
    {
        if (tensorCount == tensors.Count)
        {
            tensors.Add(new Tensor());
        }

        Tensor tensor = tensors[tensorCount++];
        tensor.Value = value;
        tensor.Gradient = default;
        tensor.HasGradient = false;
        tensor.Owner = null;
        return tensor;
    }

    private abstract class Entry
    {
        public abstract void Run(Tape tape);
    }

    private sealed class Entry<TState> : Entry
    {
        private (TState State, Action<Tape, TState> Backward) call;

        public void Set(TState state, Action<Tape, TState> backward) => call = (state, backward);

        public override void Run(Tape tape) => call.Backward(tape, call.State);
    }
}
