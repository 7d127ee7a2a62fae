using Marginalia.Numerics;

namespace Marginalia.Data;

/// <summary>Cuts data that had to be read whole down to one process's sequences. The others become empty.</summary>
internal static class SequenceShare
{
    public static SequenceData Of(SequenceData data, Processes processes)
    {
        if (data.Processes == processes)
        {
            return data;
        }

        IEnumerable<int> items = Enumerable.Range(0, data.Count);
        int[] steps =
            [.. items.Where(processes.Holds).SelectMany(item => Enumerable.Range(data.Offsets[item], data.Length(item)))];
        T[]? Keep<T>(T[]? all) => all is null ? null : Array.ConvertAll(steps, step => all[step]);
        int[] offsets = SequenceData.OffsetsOf(items.Select(item => processes.Holds(item) ? data.Length(item) : 0));
        Matrix<double> numbers = data.Words is null
            ? Matrix.Of(steps.Length, data.Numbers.Columns, (row, column) => data.Numbers[steps[row], column])
            : default;
        var share = new SequenceData(data.Source, numbers, offsets)
        {
            Words = data.Words?.ShareOf(processes),
            Processes = processes,
            WholeOffsets = data.Offsets,
            LabelNames = data.LabelNames,
            Columns = data.Columns,
            Names = data.Names,
            Summary = data.Summary,
            Lines = Keep(data.Lines),
            SequenceColumn = data.SequenceColumn,
            HasChosenColumns = data.HasChosenColumns,
        };
        return share.With(Keep(data.StepLabels), data.Missing);
    }
}
