namespace Marginalia.Tests.Cli;

/// <summary>No result under a beam passes for an exact one.</summary>
public sealed class BeamWarningTests : IDisposable
{
    private const string Warning = "likeliest states are followed";
    private const string Tables = """
        {"kind": "hmm", "vocabulary": ["a", "b"], "start": [0.6, 0.4],
         "transition": [[0.7, 0.3], [0.4, 0.6]], "emission": [[0.9, 0.1], [0.2, 0.8]]}
        """;

    private readonly TestFiles files = new();

    public void Dispose() => files.Dispose();

    [Theory]
    [InlineData("score --each", true)]
    [InlineData("score --by-word", true)]
    [InlineData("decode", true)]
    [InlineData("score", false)]
    public void RowsComeWithAWarningAndASummaryNamesTheBeam(string query, bool warns)
    {
        ToolRun run = Ask(query, "1");
        Assert.Equal(0, run.Status);
        Assert.Equal(warns, run.Error.Contains(Warning, StringComparison.Ordinal));
        Assert.Equal(!warns, run.Output.Contains("not exact", StringComparison.Ordinal));
    }

    [Fact]
    public void ARefusedBeamGetsOneMessage()
    {
        ToolRun run = Ask("decode", "0");
        Assert.Equal(2, run.Status);
        Assert.DoesNotContain(Warning, run.Error);
    }

    private ToolRun Ask(string query, string beam) =>
        ToolRun.Of([.. query.Split(' '), files.Write("hmm.json", Tables), files.Write("text.txt", "a b b a\n"), "--beam", beam]);
}
