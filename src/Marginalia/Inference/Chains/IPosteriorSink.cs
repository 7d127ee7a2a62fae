using Marginalia.Distributions;
using Marginalia.Numerics;

namespace Marginalia.Inference.Chains;

/// <summary>Takes those posteriors of a pass that it has a use for. One sink is used by one thread at a time.</summary>
internal interface IPosteriorSink
{
    /// <summary>Whether <see cref="Clear"/> works, which spares a long sequence two sweeps.</summary>
    bool CanClear => false;

    /// <summary>Forgets all that it has been given.</summary>
    void Clear()
    {
    }

    /// <summary>steps × states. A row of zeros belongs to another call, or to an impossible sequence.</summary>
    void AddSteps(Steps steps, Matrix<double> posteriors)
    {
    }

    /// <summary>The posterior over nodes at the start of a sequence.</summary>
    void AddStart(ReadOnlySpan<double> posterior)
    {
    }

    /// <summary>beliefsᵀ · messages, times the moves, is the expected number of each move.</summary>
    void AddMoves(Matrix<double> beliefs, Matrix<double> messages)
    {
    }

    /// <summary>Takes the place of that where covariates drive the moves: one row of each, for the move into a step.</summary>
    void AddMove(int step, ReadOnlySpan<double> belief, ReadOnlySpan<double> message)
    {
    }

    /// <summary>Takes steps and moves as a chain with few states finds them. An override only saves turning them.</summary>
    void AddLanes(in LanePosteriors block)
    {
        block.ShowMoves(this);
        block.ShowSteps(this);
    }
}
