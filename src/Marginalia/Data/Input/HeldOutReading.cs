namespace Marginalia.Data;

/// <summary>Makes held-out data read as the training data was.</summary>
internal static class HeldOutReading
{
    /// <summary>The options for data that is held out beside some that was read with these.</summary>
    public static ReadOptions Like(this ReadOptions options, DataSummary? training) => options with
    {
        MorePaths = null,
        Processes = Processes.Alone,
        Remembered = training?.Origin.Reading ?? options.Remembered,
    };
}
