using System.Text.Json;
using Marginalia.Inference.FactorGraphs;

namespace Marginalia.Models.FactorGraphs;

/// <summary>The values of a node label. They may be any JSON, or have no names at all.</summary>
internal sealed record FggDomain(int Size, JsonElement[]? Values = null);

/// <summary>An edge label, with the domain of each node that it attaches to.</summary>
internal sealed record FggLabel(bool IsTerminal, string[] Type);

internal sealed record FggNode(string Domain, string? Id = null);

internal sealed record FggEdge(string Label, int[] Nodes, string? Id = null);

/// <summary>A nonterminal and the graph fragment that replaces it, with the line of its file if it has one.</summary>
internal sealed record FggRule(string Lhs, FggNode[] Nodes, FggEdge[] Edges, int[] Externals, int? Line = null)
{
    /// <summary>A node's id, or else its place.</summary>
    public string NameOf(int node) => Nodes[node].Id ?? Invariant($"#{node}");
}

/// <summary>One table of a rule's product: a nonterminal's, which is null, a whole factor, or one mode of a CP form.</summary>
internal sealed record Term(string Label, int Mode, Weights? Table, int[] Nodes);
