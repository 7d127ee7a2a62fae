namespace Marginalia;

/// <summary>Which network and optimiser make a model's tables.</summary>
public enum Network
{
    /// <summary>The recipe that reaches a good model soonest. It may improve from release to release.</summary>
    Default,

    /// <summary>Exactly the paper's network, trained with Adam.</summary>
    Paper,
}
