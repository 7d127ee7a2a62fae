namespace Marginalia;

/// <summary>Refuses an option or argument in the one form of words that all of them share.</summary>
internal static class Requirement
{
    public static void Require(bool holds, string name, object? value, string wanted)
    {
        if (!holds)
        {
            throw new InputException(Invariant($"{name} is {value}. Give {wanted}."));
        }
    }

    public static void RequireAtLeast(int least, int? value, string name) =>
        Require(value is null || value >= least, name, value, Invariant($"{least} or more"));
}
