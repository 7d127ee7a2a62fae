namespace Marginalia.Models.Sequences;

/// <summary>Reads the file that a chain model is trained on, as its options need it.</summary>
internal static class TrainingFile
{
    /// <summary>Adds whether the steps are symbols, or all that an initial model knows about its files.</summary>
    public static ReadOptions Complete(ReadOptions reading, ChainOptions options)
    {
        if (options is MarkovOptions { Initial: { Emission: not EmissionKind.LogLikelihood } initial })
        {
            return initial.Space.DrivenBy(options.CovariateNames).Complete(reading);
        }

        reading = options.FamilyChoice.Complete(
            reading with { Symbols = options.Emission is { } kind ? kind == EmissionKind.Categorical : null });
        return options.CovariateNames.Count == 0
            ? reading
            : reading with { Symbols = false, Columns = CovariateColumns.With(reading.Columns, options.CovariateNames) };
    }

    /// <summary>The data, or for a file that stays on disk its outline and options that refer to it.</summary>
    public static (SequenceData Data, TOptions Options) Read<TOptions>(string path, ReadOptions reading, TOptions options)
        where TOptions : ChainOptions
    {
        // A stochastic method keeps a large file on disk, and deals out blocks, so that one long sequence can be split too.
        Processes holders = options.Method == TrainingMethod.Stochastic ? Processes.Alone : options.Processes;
        reading = Complete(reading, options) with { Processes = holders };
        SpooledSequences? spooled = SpooledSequences.TryRead(path, reading, options);
        return (spooled?.Outline ?? SequenceData.Read(path, reading), options with { Spooled = spooled });
    }
}
