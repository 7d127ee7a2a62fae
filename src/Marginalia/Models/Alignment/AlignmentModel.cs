namespace Marginalia;

/// <summary>How a target word chooses the source word that it translates.</summary>
public enum AlignmentModel
{
    /// <summary>By its jump from the source word of the target word before it.</summary>
    Hmm,

    /// <summary>Uniformly: IBM model 1.</summary>
    Ibm1,
}
