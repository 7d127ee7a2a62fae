using Marginalia.Data;

namespace Marginalia.Models.Sequences;

/// <summary>The training data, from which a few stretches are copied at a time.</summary>
/// <param name="offsets">Where each sequence that has steps starts, and then the total.</param>
/// <param name="columns">The numbers in a step, or zero for a symbol.</param>
/// <param name="hasLabels">Whether any step is labelled.</param>
internal abstract class StepSource(int[] offsets, int columns, bool hasLabels)
{
    private const int MostSampled = 40_000;
    private const int SampledTogether = 500;

    public int[] Offsets => offsets;

    public int Count => offsets.Length - 1;

    public int Steps => offsets[^1];

    /// <summary>The data if it is small, and otherwise evenly spaced stretches of it.</summary>
    public Observations Sample()
    {
        var all = new Stretches(offsets, Steps <= MostSampled ? Steps : SampledTogether, SampledTogether);
        int count = (int)Math.Clamp((long)all.Count * MostSampled / Steps, 1, all.Count);
        return Load([.. Enumerable.Range(0, count).Select(place => all[(int)((long)place * all.Count / count)])], history: 0);
    }

    /// <summary>Copies stretches end to end, and changes each to its place in the copy.</summary>
    /// <param name="stretches">The stretches.</param>
    /// <param name="history">How many earlier steps to copy in front of each, where it has them.</param>
    public Observations Load(Stretch[] stretches, int history)
    {
        int[] starts = SequenceData.OffsetsOf(stretches.Select(stretch => stretch.Length + Math.Min(history, stretch.Before)));
        var copy = new Observations(starts)
        {
            Symbols = new int[columns == 0 ? starts[^1] : 0],
            Values = columns == 0 ? default : ItemBatch.NewRows(starts[^1], columns),
            Labels = hasLabels ? new int[starts[^1]] : null,
        };
        for (int index = 0; index < stretches.Length; index++)
        {
            Copy(stretches[index].End - copy.Length(index), copy.Length(index), copy, starts[index]);
            stretches[index] = stretches[index] with { First = starts[index + 1] - stretches[index].Length };
        }

        Complete(copy);
        return copy;
    }

    protected abstract void Copy(int first, int count, Observations target, int place);

    /// <summary>Fills in the steps that other processes hold.</summary>
    protected virtual void Complete(Observations copy)
    {
    }
}

internal sealed class StepsInMemory(Observations data)
    : StepSource([.. data.WholeOffsets.Distinct()], data.Values.Columns, data.Labels is not null)
{
    protected override void Copy(int first, int count, Observations target, int place)
    {
        if (data.OwnStep(first) is not Observations.None and int step)
        {
            data.CopyTo(step, count, target, place);
        }
    }

    protected override void Complete(Observations copy) => copy.Merge(data.Processes);
}
