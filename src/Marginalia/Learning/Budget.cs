namespace Marginalia.Learning;

/// <summary>The limits of a run, and how much of them is used.</summary>
internal sealed class Budget(TrainingOptions options)
{
    private const int DefaultEpochs = 10;
    private const int DefaultSteps = 1000;

    /// <summary>A run that was asked for a number of steps or epochs does them all.</summary>
    public bool MayStopEarly => options.Steps is null && options.Epochs is null;

    /// <summary>The used share of the wall-clock budget, or null without one.</summary>
    public double? TimeUsed(double seconds) => seconds / (60 * options.Minutes);

    /// <summary>The used share of the nearest limit. The run ends when it reaches one.</summary>
    public double Used(long steps, double epochs, double seconds)
    {
        if (MayStopEarly && options.Minutes is null)
        {
            return Math.Min(epochs / DefaultEpochs, (double)steps / DefaultSteps);
        }

        double counted = Math.Max((double)steps / options.Steps ?? 0, epochs / options.Epochs ?? 0);
        return Math.Max(counted, TimeUsed(seconds) ?? 0);
    }
}
