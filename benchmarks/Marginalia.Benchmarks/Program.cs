using System.CommandLine;
using System.Globalization;
using Marginalia.Benchmarks.Commands;

CultureInfo.DefaultThreadCurrentCulture = CultureInfo.InvariantCulture;
var root = new RootCommand("Measures Marginalia. Run it on an idle machine.")
{
    CompareCommand.Create(),
    ScalingCommand.Create(),
    KernelsCommand.Create(),
    StructuresCommand.Create(),
    CurvesCommand.Create(),
    ChainsCommand.Create(),
    FactorisationCommand.Create(),
    FggCommand.Create(),
    RandomisedCommand.Create(),
    ComponentsCommand.Create(),
    MovesCommand.Create(),
};
Experiments.AddTo(root);
return root.Parse(args).Invoke();
