using System.Numerics.Tensors;
using System.Runtime.CompilerServices;
using Marginalia.Learning;
using Marginalia.Numerics;
using Marginalia.Numerics.Vectors;
using Marginalia.Storage;

namespace Marginalia.Models.Alignment;

/// <summary>How an aligner is trained.</summary>
/// <param name="Method">EM, or collapsed inference over sentences or over tokens.</param>
/// <param name="Prior">The pseudo-count of each pair of words.</param>
/// <param name="Ibm1Steps">The passes before the HMM's, or null if there is no HMM.</param>
/// <param name="NullProbability">The HMM's chance of translating nothing.</param>
/// <param name="Tolerance">The change for each target word below which passes have converged.</param>
internal sealed record AlignerPlan(TrainingMethod Method, double Prior, int? Ibm1Steps, double NullProbability, double Tolerance);

/// <summary>
/// A step is one pass over the pairs. The collapsed methods (Wang 2016, §3.8.3) integrate out the translation table and keep
/// every link's posterior, so that a sentence or a word is aligned by the counts of all the others. A rare word then cannot
/// vouch for its own links. The jumps are few and their counts huge, so every method estimates them after each pass.
/// </summary>
internal sealed class AlignerLearner : ILearner
{
    private const int PairsInLane = 16;
    private const int MostPairsInGroup = 256;
    private const int FewestGroups = 200;

    private readonly WordPairs pairs;
    private readonly AlignerPlan plan;
    private readonly int[] order;
    private readonly int tokens;
    private readonly AlignmentLattice[] lattices =
        [.. Enumerable.Range(0, MostPairsInGroup / PairsInLane).Select(_ => new AlignmentLattice())];

    // Each cell's posterior, and for the HMM over tokens that of its source word's twin.
    private readonly double[] links;
    private readonly double[] twins;
    private TranslationCounts counts;
    private Jumps? jumps;
    private double objective = -1e300;

    public AlignerLearner(WordPairs pairs, AlignerPlan plan, RandomStream random)
    {
        (this.pairs, this.plan) = (pairs, plan);
        tokens = pairs.Targets.Sum(words => words.Length);
        counts = new TranslationCounts(pairs, plan.Prior);
        links = new double[pairs.Slots.Length];
        twins = new double[plan is { Method: TrainingMethod.TokenCollapsed, Ibm1Steps: not null } ? links.Length : 0];

        // Neighbouring pairs are often alike, and should not be left out together.
        order = [.. Enumerable.Range(0, Items)];
        random.Shuffle<int>(order);
        for (int item = 0; IsCollapsed && item < Items; item++)
        {
            Matrix<double> table = pairs.TableOf(links, item);
            Enumerable.Range(0, table.Rows).ToList().ForEach(target => table[target].Fill(1.0 / table.Columns));
            counts.Add(item, table, 1);
        }
    }

    public int Items => pairs.Sources.Length;

    public int FewestStepsBetweenChecks => 1;

    public bool HasConverged { get; private set; }

    private bool IsCollapsed => plan.Method != TrainingMethod.Em;

    public int BeginEpoch(int epoch) => 1;

    public (double LogLikelihood, long Tokens) Step(int batch, StepClock clock)
    {
        jumps ??= clock.Step >= plan.Ibm1Steps ? Jumps.First(plan.NullProbability) : null;
        JumpCounts?[] made = [.. lattices.Select(_ => jumps is null ? null : JumpCounts.For(jumps))];
        double total = plan.Method == TrainingMethod.TokenCollapsed
            ? order.Sum(item => AlignTokens(item, made[0]))
            : AlignSentences(made);
        jumps = jumps?.Estimate(made.OfType<JumpCounts>().Aggregate((sum, lane) => sum.Plus(lane)));
        HasConverged = clock.Step > (plan.Ibm1Steps ?? 0) + 2 && Math.Abs(total - objective) < plan.Tolerance * tokens;
        return (objective = total, tokens);
    }

    public void WriteTables(ModelFile file)
    {
        TranslationTable.Write(pairs, counts, file);
        jumps?.Write(file);
    }

    public void SaveState(ModelFile state)
    {
        foreach ((string name, double[] values) in Arrays())
        {
            state.Add(name, new Matrix<double>(values, 0, 1, values.Length, values.Length));
        }

        jumps?.Write(state);
        state.Add("progress", [objective, HasConverged ? 1 : 0]);
    }

    public void RestoreState(ModelFile state)
    {
        foreach ((string name, double[] values) in Arrays())
        {
            state.Table<double>(name, 1, values.Length, "as the data needs")[0].CopyTo(values);
        }

        jumps = Jumps.Read(state);
        Matrix<double> progress = state.Table<double>("progress", 1, 2, "the objective, and whether it has converged");
        (objective, HasConverged) = (progress[0, 0], progress[0, 1] == 1);
    }

    private IEnumerable<(string Name, double[] Values)> Arrays()
    {
        (string Name, double[] Values)[] all =
            [("by_pair", counts.BySlot), ("by_source", counts.BySource), ("links", IsCollapsed ? links : []), ("twins", twins)];
        return all.Where(array => array.Values.Length > 0);
    }

    /// <summary>
    /// Aligns a group of pairs at a time: under last pass's counts for EM, and otherwise under all other groups'.
    /// </summary>
    private double AlignSentences(JumpCounts?[] made)
    {
        TranslationCounts next = IsCollapsed ? counts : new TranslationCounts(pairs, plan.Prior);
        double[] totals = new double[lattices.Length];
        foreach (int[] group in
            order.Chunk(IsCollapsed ? Math.Clamp(Items / FewestGroups, 1, MostPairsInGroup) : MostPairsInGroup))
        {
            foreach (int item in IsCollapsed ? group : [])
            {
                counts.Add(item, pairs.TableOf(links, item), -1);
            }

            int lanes = Workers.Pieces(group.Length, PairsInLane);
            Workers.For(lanes, group, (items, lane) =>
            {
                for (int place = lane; place < items.Length; place += lanes)
                {
                    Matrix<double> table = pairs.TableOf(links, items[place]);
                    for (int target = 0; target < table.Rows; target++)
                    {
                        counts.Predict(items[place], target, table[target]);
                    }

                    totals[lane] += lattices[lane].Run(table, jumps, made[lane]);
                }
            });
            Array.ForEach(group, item => next.Add(item, pairs.TableOf(links, item), 1));
        }

        counts = next;
        return totals.Sum();
    }

    /// <summary>Aligns one target word after another, given the posteriors of all the rest (Wang 2016, eq. 3.33).</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double AlignTokens(int item, JumpCounts? made)
    {
        Matrix<double> table = pairs.TableOf(links, item);
        Matrix<double> states = jumps is null ? default : StatesOf(item);
        int words = table.Columns - 1;
        double[] future = new double[jumps is null ? 0 : 2 * words];
        double total = 0;
        for (int target = 0; target < table.Rows; target++)
        {
            Span<double> row = table[target];
            counts.Add(item, target, row, -1);
            counts.Predict(item, target, row);
            total += jumps is null
                ? lattices[0].Run(table.SliceRows(target, 1), null, null)
                : AlignBetweenNeighbours(states, target, future, row);
            counts.Add(item, target, row, 1);
        }

        for (int target = 0; target < states.Rows; target++)
        {
            states[target][words..].CopyTo(pairs.TableOf(twins, item)[target]);
        }

        if (made is not null)
        {
            int moves = states.Rows - 1;
            lattices[0].Count(table[0][..words], states.SliceRows(0, moves), states.SliceRows(1, moves), areWeighed: true, made);
        }

        return total;
    }

    /// <summary>The posteriors of a pair's HMM states. On the HMM's first pass the twins share their mass evenly.</summary>
    private Matrix<double> StatesOf(int item)
    {
        Matrix<double> table = pairs.TableOf(links, item);
        int words = table.Columns - 1;
        lattices[0].Prepare(jumps!, words);
        Matrix<double> states = Data.ItemBatch.NewRows(table.Rows, 2 * words);
        for (int target = 0; target < table.Rows; target++)
        {
            ReadOnlySpan<double> stored = pairs.TableOf(twins, item)[target][..words];
            table[target][..words].CopyTo(states[target]);
            TensorPrimitives.Add(stored, stored.ContainsAnyExcept(0) ? 0 : table[target, words] / words, states[target][words..]);
        }

        return states;
    }

    /// <summary>
    /// Turns a word's translation probabilities into its links, and returns its log-likelihood given its neighbours.
    /// </summary>
    private double AlignBetweenNeighbours(Matrix<double> states, int target, double[] future, Span<double> row)
    {
        Kernels<double> kernels = Kernels<double>.Best;
        Span<double> own = states[target];
        int words = row.Length - 1;
        if (target == 0)
        {
            lattices[0].Start(own);
        }
        else
        {
            lattices[0].Advance(states[target - 1], own);
        }

        if (target + 1 < states.Rows)
        {
            lattices[0].Retreat(states[target + 1], future);
            TensorPrimitives.Add(future, 1e-30, future);
            TensorPrimitives.Multiply(own, future, own);
        }

        double unobserved = kernels.Sum(own);
        TensorPrimitives.Multiply(own[..words], row[..words], own);
        kernels.Scale(own[words..], row[words]);
        double observed = kernels.Sum(own);
        kernels.Scale(own, 1 / observed);
        own[..words].CopyTo(row);
        row[words] = kernels.Sum(own[words..]);
        return Math.Log(observed / unobserved);
    }
}
