using System.Numerics.Tensors;
using Marginalia.Inference.Steering;
using Marginalia.Numerics;
using Marginalia.Numerics.Products;

namespace Marginalia.Models.Sequences;

/// <summary>A blocked HMM as a chain over words. Rows of the transition are made from the embeddings, a few at a time.</summary>
internal sealed class BlockWordChain(BlockHmmTables tables, BlockHmmQueries queries) : IWordChain
{
    private const int RowsAtOnce = 192;

    [ThreadStatic]
    private static (Arena<float> Narrow, Arena<double> Wide)? scratch;

    private readonly PackedMatrix<float> entering = new PackedMatrix<float>().Pack(tables.Entering.Transposed);

    public int States => tables.Blocks.States;

    public void Start(Span<double> states) => TensorPrimitives.ConvertTruncating<float, double>(tables.Start[0], states);

    public void MovesFrom(int state, Span<double> states) => Moves([state])[0].CopyTo(states);

    public void EmissionsOf(int state, Span<double> words)
    {
        words.Clear();
        foreach (int word in tables.Blocks.WordsOf(state))
        {
            words[word] = tables.Emission[word, tables.Blocks.StatesOf(word).IndexOf(state)];
        }
    }

    public void Emitting(int word, Span<double> states)
    {
        states.Clear();
        AddEmissions(word, states);
    }

    public void Forward(Matrix<double> now, Matrix<double> next)
    {
        Span<int> sources = stackalloc int[RowsAtOnce];
        next[0].Clear();
        for (int state = 0; state < States;)
        {
            int count = 0;
            for (; state < States && count < RowsAtOnce; state++)
            {
                if (now[0, state] > 0)
                {
                    sources[count++] = state;
                }
            }

            Matrix<double> moves = Moves(sources[..count]);
            for (int row = 0; row < count; row++)
            {
                TensorPrimitives.MultiplyAdd(moves[row], now[0, sources[row]], next[0], next[0]);
            }
        }
    }

    public void Backward(Matrix<double> later, Matrix<double> earlier)
    {
        PackedMatrix<double> columns = new PackedMatrix<double>().Pack(later.Transposed);
        Workers.For(Workers.Pieces(States, RowsAtOnce), (self: this, columns, earlier), static (job, task) =>
        {
            int first = task * RowsAtOnce;
            int count = Math.Min(RowsAtOnce, job.self.States - first);
            Matrix<double> moves = job.self.Moves([.. Enumerable.Range(first, count)]);
            Matrix<double> product = scratch!.Value.Wide.Take(count, job.earlier.Rows);
            MatrixProduct.Multiply<double>(moves, job.columns, product);
            product.Transposed.CopyTo(job.earlier.SliceColumns(first, count));
        });
    }

    public void AddClassMasses(int[] classOfWord, Matrix<double> masses)
    {
        for (int word = 0; word < classOfWord.Length; word++)
        {
            if (classOfWord[word] is >= 0 and int row)
            {
                AddEmissions(word, masses[row]);
            }
        }
    }

    public void Weigh(WordSums sums, int count)
    {
        ReadOnlySpan<double> belief = sums.Weights[0];
        for (int place = 0; place < count; place++)
        {
            ReadOnlySpan<int> states = tables.Blocks.StatesOf(sums.Words[place]);
            ReadOnlySpan<float> emission = tables.Emission[sums.Words[place]];
            ReadOnlySpan<double> weights = sums.Weights[sums.Rows[place]];
            (double weighted, double plain) = (0, 0);
            for (int member = 0; member < states.Length; member++)
            {
                weighted += emission[member] * weights[states[member]];
                plain += emission[member] * belief[states[member]];
            }

            (sums.Weighted[place], sums.Plain[place]) = (weighted, plain);
        }
    }

    private void AddEmissions(int word, Span<double> sums)
    {
        ReadOnlySpan<int> states = tables.Blocks.StatesOf(word);
        for (int member = 0; member < states.Length; member++)
        {
            sums[states[member]] += tables.Emission[word, member];
        }
    }

    /// <summary>Some states' rows of the transition, which last until this thread next asks.</summary>
    private Matrix<double> Moves(ReadOnlySpan<int> sources)
    {
        (Arena<float> narrow, Arena<double> wide) = scratch ??= (new(), new());
        narrow.Reset();
        wide.Reset();
        Matrix<float> leaving = narrow.Take(sources.Length, tables.Leaving.Columns);
        for (int row = 0; row < sources.Length; row++)
        {
            tables.Leaving[sources[row]].CopyTo(leaving[row]);
        }

        Matrix<float> logits = narrow.Take(sources.Length, States);
        MatrixProduct.Multiply<float>(leaving, entering, logits);
        Matrix<double> moves = wide.Take(sources.Length, States);
        for (int row = 0; row < sources.Length; row++)
        {
            queries.Exponentiate(logits[row], sources[row], moves[row]);
        }

        moves.NormaliseRows();
        return moves;
    }
}
