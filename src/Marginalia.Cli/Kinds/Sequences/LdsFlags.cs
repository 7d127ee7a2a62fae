namespace Marginalia.Cli.Kinds;

internal static class LdsFlags
{
    public static TrainForm ForLds(ModelKind kind)
    {
        Bindings<LdsOptions> flags = new()
        {
            { States.Saying("Dimensions to start with; 10 to 20 by default."), (o, n) => o with { States = n } },
            { Flag.Switch("--keep-states", "Keep dimensions that are switched off."), (o, on) => o with { KeepStates = on } },
            {
                Flag.Text("--inputs", "A,B", "Columns that drive the system."),
                (o, names) => o with { Inputs = names!.Split(',') }
            },
            { Flag.Switch("--feedback", "Make each step's outputs inputs of the next."), (o, on) => o with { Feedback = on } },
        };
        TrainForm form = VariationalFlags.Form(
            kind, ["sensors.csv --sequence-column run", "plant.csv --inputs valve,heater --feedback"], flags, Prepare);
        return form with { Flags = [.. form.Flags, ClassFlags.ClassColumn] };
    }

    private static TrainJob Prepare(Call call, LdsOptions options)
    {
        // An input need not be repeated in --columns. A number counts among the columns that are read, so it adds none.
        IReadOnlyList<string>? given = call.Reading.Columns;
        IEnumerable<string> named = options.Inputs.Where(name => !int.TryParse(name, out _));
        string[]? columns = given?.Concat(named.Except(given, StringComparer.OrdinalIgnoreCase)).ToArray();
        ReadOptions read = call.Reading with { Symbols = false, Columns = columns };
        SequenceData data = SequenceData.Read(call.DataPath, read);
        if (call.Has(ClassFlags.ClassColumn))
        {
            return ClassFlags.Job(call, Lds.Train, data, options);
        }

        SequenceData? heldOut =
            call.Read(Valid, path => SequenceData.Read(path, DataFlags.HeldOut(read, data.Summary, data.Columns, false)));
        return TrainJob.Of(Lds.Train, data, options with { Validation = heldOut }, data.Count);
    }
}
