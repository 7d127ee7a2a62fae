using Marginalia.Distributions;
using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

/// <summary>What an <see cref="IPosteriorSink"/> takes of some steps and their moves, as states × steps.</summary>
internal readonly record struct LanePosteriors(
    Steps Steps, Matrix<double> Posteriors, Matrix<double> Beliefs, Matrix<double> Messages)
{
    public void ShowSteps(IPosteriorSink sink)
    {
        Steps.Memory.Reset();
        sink.AddSteps(Steps with { Memory = Steps.Memory.Inner }, ByStep(Posteriors, Posteriors.Rows));
    }

    public void ShowMoves(IPosteriorSink sink)
    {
        Steps.Memory.Reset();
        int nodes = Chain.NodesOf(Beliefs.Rows);
        sink.AddMoves(ByStep(Beliefs, nodes), ByStep(Messages, nodes));
    }

    private Matrix<double> ByStep(Matrix<double> table, int width)
    {
        Matrix<double> rows =
            width > table.Rows ? Steps.Memory.TakeZeros(table.Columns, width) : Steps.Memory.Take(table.Columns, width);
        table.Transposed.CopyTo(rows.SliceColumns(0, table.Rows));
        return rows;
    }
}
