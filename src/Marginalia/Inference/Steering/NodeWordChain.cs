using System.Numerics.Tensors;
using Marginalia.Distributions;
using Marginalia.Inference.Chains;
using Marginalia.Numerics;

namespace Marginalia.Inference.Steering;

/// <summary>A Markov or semi-Markov chain in double precision, dense or of low rank. Its nodes are the states.</summary>
internal sealed class NodeWordChain(Chain chain) : IWordChain
{
    [ThreadStatic]
    private static Arena<double>? scratch;

    private readonly Matrix<double> byWord =
        ((chain.Emissions as SparseEmissions)?.Expanded ?? (CategoricalEmissions)chain.Emissions).ByWord;

    public int States => chain.Width;

    public void Start(Span<double> states) => TensorPrimitives.Exp(chain.LogStart, states);

    public void MovesFrom(int state, Span<double> states)
    {
        if (state < chain.Stride)
        {
            chain.MovesFrom(state).CopyTo(states);
            return;
        }

        states.Clear();
        states[state - chain.Stride] = 1;
    }

    public void EmissionsOf(int state, Span<double> words)
    {
        int column = state % chain.Stride;
        for (int word = 0; word < words.Length; word++)
        {
            words[word] = column < byWord.Columns ? byWord[word, column] : 0;
        }
    }

    public void Emitting(int word, Span<double> states)
    {
        byWord[word].CopyTo(states);
        states[byWord.Columns..chain.Stride].Clear();
        chain.Repeat(states);
    }

    public void Forward(Matrix<double> now, Matrix<double> next) => Apply(chain.Onward.Forward, now, next);

    public void Backward(Matrix<double> later, Matrix<double> earlier) => Apply(chain.Onward.Backward, later, earlier);

    public void AddClassMasses(int[] classOfWord, Matrix<double> masses)
    {
        double[] emitting = new double[States];
        for (int word = 0; word < classOfWord.Length; word++)
        {
            if (classOfWord[word] is >= 0 and int row)
            {
                Emitting(word, emitting);
                TensorPrimitives.Add(masses[row], emitting, masses[row]);
            }
        }
    }

    public void Weigh(WordSums sums, int count) =>
        Workers.ForRows(count, States, (self: this, sums), static (job, place) =>
        {
            WordSums sums = job.sums;
            sums.Weighted[place] = job.self.Dot(sums.Weights[sums.Rows[place]], sums.Words[place]);
            sums.Plain[place] = job.self.Dot(sums.Weights[0], sums.Words[place]);
        });

    private static void Apply(LinearMap<double> map, Matrix<double> input, Matrix<double> output)
    {
        scratch ??= new Arena<double>();
        scratch.Reset();
        map.Apply(input, scratch.Take(input.Rows, map.Middle), output);
    }

    private double Dot(ReadOnlySpan<double> nodes, int word)
    {
        double sum = 0;
        for (int level = 0; level < chain.Levels; level++)
        {
            sum += TensorPrimitives.Dot(nodes.Slice(level * chain.Stride, byWord.Columns), byWord[word]);
        }

        return sum;
    }
}
