using System.Globalization;

namespace Marginalia.Cli.Kinds;

internal static class DagFlags
{
    public static readonly Flag<int?> AisSteps =
        Flag.Count("--ais-steps", "The temperatures of annealed importance sampling; 16,384 by default.");
    public static readonly Flag<int?> AisRuns = Flag.Count("--ais-runs", "The runs that it averages; 5 by default.");

    public static TrainForm ForDag(ModelKind kind)
    {
        Bindings<DagOptions> flags = new()
        {
            {
                Flag.Input("--structure", "FILE", "JSON with the hidden variables and each variable's parents."),
                (o, path) => o with { Structure = DagStructure.Read(path!) }
            },
            {
                Flag.Text("--hidden", "N,N", "For ranking: each hidden variable's states; 2,2 by default."),
                (o, sizes) => o with { Hidden = [.. sizes!.Split(',').Select(ParseStates)] }
            },
            { Flag.Choice<EvidenceMethod>("--rank-by", "The score; bound by default."), (o, score) => o with { RankBy = score } },
            { Prior.Saying("Each entry of the Dirichlets; 1 by default."), (o, x) => o with { Prior = x } },
            { AisSteps, (o, n) => o with { AisSteps = n } },
            { AisRuns, (o, n) => o with { AisRuns = n } },
        };
        string[] examples = ["answers.csv --structure network.json", "answers.csv --hidden 2,3 --rank-by bic"];
        return VariationalFlags.Form(kind, examples, flags, (call, options) =>
        {
            ReadOptions read = VariationalFlags.Rows(call, kind);
            CategoryTable data = CategoryTable.Read(call.DataPath, read);
            CategoryTable? heldOut =
                call.Read(Valid, path => CategoryTable.Read(path, DataFlags.HeldOut(read, data.Summary, data.Columns, false)));
            return TrainJob.Of(Dag.Train, data, options with { Validation = heldOut }, data.Count);
        });
    }

    private static int ParseStates(string text) => int.TryParse(text, CultureInfo.InvariantCulture, out int states)
        ? states
        : throw new InputException($"hidden has '{text}'. Give the number of states of each hidden variable, like 2,3.");
}
