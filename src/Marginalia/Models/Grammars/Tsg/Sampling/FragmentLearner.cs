using Marginalia.Inference.LabelledCharts;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Grammars;

/// <summary>The sentences or trees that a tree-substitution grammar learns from.</summary>
internal interface IForests
{
    int Count { get; }

    int Words(int item);

    /// <summary>An item's first derivation, or an empty one if it joins in later.</summary>
    List<int> Start(int item, FragmentGrammar grammar);

    /// <summary>Whether an item takes part in a sweep. Once it has, it does in every later one.</summary>
    bool TakesPart(int item, long sweep) => true;

    Forest ForestOf(int item);

    /// <summary>Adds whatever the model needs besides the fragments.</summary>
    void WriteTables(ModelFile file)
    {
    }
}

/// <summary>How the chain moves.</summary>
/// <param name="IsLocal">Whether by the local sampler, and not the blocked one.</param>
/// <param name="IsDirichlet">Whether every discount is zero.</param>
/// <param name="HyperparameterInterval">The sweeps from one draw of the hyperparameters to the next.</param>
internal readonly record struct SweepSettings(bool IsLocal, bool IsDirichlet, int HyperparameterInterval);

/// <summary>A Markov chain over the data's derivations. A step is one sweep, and the model is the last state.</summary>
internal sealed class FragmentLearner(FragmentGrammar grammar, IForests data, SweepSettings settings, RandomStream random)
    : ILearner
{
    private const int EndOfItem = -1;
    private readonly BlockedSampler blocked = new(grammar);
    private readonly LocalSampler local = new(grammar);
    private List<int>[]? derivations;

    // The proposals of the last sweep, and how many were accepted.
    private (int Made, int Accepted) proposals;

    public int Items => data.Count;

    public int FewestStepsBetweenChecks => 25;

    /// <summary>Each item's current derivation.</summary>
    public List<int>[] Derivations => derivations ??= Start();

    public int BeginEpoch(int epoch) => 1;

    public (double LogLikelihood, long Tokens) Step(int batch, StepClock clock)
    {
        RandomStream draws = random.Fork("sweep").Fork(clock.Step);
        int[] order = [.. Enumerable.Range(0, data.Count).Where(item => data.TakesPart(item, clock.Step))];
        draws.Shuffle<int>(order);
        proposals = default;
        foreach (int item in order)
        {
            if (settings.IsLocal)
            {
                local.Resample(Derivations[item], ref draws);
                continue;
            }

            proposals.Accepted += blocked.Resample(data.ForestOf(item), Derivations[item], ref draws) ? 1 : 0;
            proposals.Made++;
        }

        grammar.Compact(Derivations);
        bool isDue = (clock.Step + 1) % settings.HyperparameterInterval == 0;
        return (grammar.Resample(isDue ? draws.Fork("hyperparameters") : null, settings.IsDirichlet), order.Sum(data.Words));
    }

    public void WriteTables(ModelFile file)
    {
        data.WriteTables(file);
        WriteChain(file);
    }

    public void SaveState(ModelFile state)
    {
        WriteChain(state);
        state.Add(
            "derivations",
            [.. Derivations.SelectMany(fragments => fragments.Append(EndOfItem)).Select(number => (double)number)]);
    }

    public void RestoreState(ModelFile state)
    {
        grammar.Read(state);
        int[] counts = FragmentGrammar.WholeNumbers(state, "proposals", 2, "made and accepted", least: 0)[0];
        proposals = (counts[0], counts[1]);
        int[] numbers = FragmentGrammar.WholeNumbers(state, "derivations", null, "fragments", least: EndOfItem)[0];
        List<List<int>> read = [];
        foreach (Range item in numbers.AsSpan(..^1).Split(EndOfItem))
        {
            read.Add([.. numbers[item]]);
        }

        bool agree = read.Count == data.Count && read.SelectMany(fragments => fragments).CountBy(fragment => fragment)
            .All(uses => grammar.Fragments.Customers(uses.Key) == uses.Value);
        derivations = agree
            ? [.. read]
            : throw state.Error("The derivations do not fit the grammar. Train again without --resume.");
    }

    private void WriteChain(ModelFile file)
    {
        _ = Derivations;
        grammar.Write(file);
        file.Add("proposals", [proposals.Made, proposals.Accepted]);
    }

    private List<int>[] Start()
    {
        if (settings.IsDirichlet)
        {
            Array.Clear(grammar.Fragments.Discounts);
            Array.Clear(grammar.Rules?.Discounts ?? []);
        }

        RandomStream draws = random.Fork("start");
        List<int>[] first = [.. Enumerable.Range(0, data.Count).Select(item => data.Start(item, grammar))];
        foreach (List<int> derivation in first)
        {
            grammar.Seat(derivation, ref draws);
            grammar.Keep();
        }

        grammar.Compact(first);
        return first;
    }
}
