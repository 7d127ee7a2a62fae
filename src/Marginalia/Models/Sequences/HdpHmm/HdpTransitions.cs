using Marginalia.Models.Common;
using Marginalia.Numerics;
using Marginalia.Storage;

namespace Marginalia.Models.Sequences;

/// <summary>Shared weights β ~ GEM(Gamma), and the moves from state j ~ DP(Alpha · β + Kappa · δ[j]).</summary>
internal readonly record struct Concentrations(double Gamma, double Alpha, double Kappa)
{
    public static Concentrations Read(ModelFile state)
    {
        Matrix<double> values = state.Within("concentrations", 1, 3, "gamma, alpha and kappa", least: 0);
        return new(values[0, 0], values[0, 1], values[0, 2]);
    }

    public void Write(ModelFile file) => file.Add("concentrations", [Gamma, Alpha, Kappa]);
}

/// <summary>The concentrations that are not to be learnt.</summary>
internal readonly record struct FixedConcentrations(double? Gamma, double? Alpha, double? Kappa)
{
    /// <summary>Some values, with the fixed ones in place of theirs.</summary>
    public Concentrations Over(Concentrations learnt) => new(Gamma ?? learnt.Gamma, Alpha ?? learnt.Alpha, Kappa ?? learnt.Kappa);
}

/// <summary>A hierarchical Dirichlet process over the transitions. Its sticks are broken from the largest state down.</summary>
internal abstract class HdpTransitions(FixedConcentrations given, Concentrations first) : TransitionModel
{
    /// <summary>A state that explains fewer steps is left out of the model.</summary>
    public const double LeastSize = 0.5;

    public Concentrations Values { get; protected set; } = given.Over(first);

    protected FixedConcentrations Given => given;

    public override void SaveState(ModelFile state) => Values.Write(state);

    public override void RestoreState(ModelFile state) => Values = Concentrations.Read(state);

    public override void WriteTables(StateCounts counts, EmissionPrior emissions, ModelFile file) =>
        WriteUsed(counts, Prior(counts.Moves), Values, emissions, file);

    public static void WriteUsed(
        StateCounts counts, MovePrior prior, Concentrations values, EmissionPrior emissions, ModelFile file)
    {
        int[] used =
        [
            .. ComponentOrder.BySize(emissions.Means(counts.Emissions), counts.Sizes.ToArray())
                .Where((state, place) => place == 0 || counts.Sizes[state] >= LeastSize),
        ];
        WriteMeans(counts, prior, emissions, used, file);
        values.Write(file);
    }

    /// <summary>The states, from the one that is entered most.</summary>
    protected static int[] BySize(Matrix<double> moves)
    {
        double[] entries = new double[moves.Columns];
        moves.AddRowsTo(entries);
        return [.. Enumerable.Range(0, entries.Length).OrderByDescending(state => entries[state])];
    }
}
