using Marginalia.Distributions;
using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

/// <summary>Hands over each step of the data with its posterior. Every step comes once, so threads can share one.</summary>
internal sealed class PosteriorCollector(Action<int, ReadOnlySpan<double>> take) : IPosteriorSink
{
    public void AddLanes(in LanePosteriors block) => block.ShowSteps(this);

    public void AddSteps(Steps steps, Matrix<double> posteriors)
    {
        for (int row = 0; row < steps.Count; row++)
        {
            if (posteriors[row].ContainsAnyExcept(0))
            {
                take(steps[row], posteriors[row]);
            }
        }
    }
}
